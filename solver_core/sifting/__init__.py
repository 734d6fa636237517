"""The sifting start, for far more columns than rows: solve a working set of columns, and price the others.

It is all in start.py.
"""

from solver_core.sifting.start import is_wide, sift

__all__ = ["is_wide", "sift"]
