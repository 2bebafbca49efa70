"""Finite-difference WENO5 (Jiang and Shu 1996), and Harten's multiresolution (1995) for it."""
