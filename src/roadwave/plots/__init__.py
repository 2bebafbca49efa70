"""Figures of results. They use no pyplot, read well in grey, and repeat byte for byte."""
