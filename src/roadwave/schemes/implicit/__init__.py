"""The implicit schemes of Gurris, Kuzmin and Turek, for Aw-Rascle with a power pressure.

They work in the characteristic variables W = (p + v, -v), which travel at v and v - gamma p.
"""
