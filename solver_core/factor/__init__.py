"""The chain factorisation A[:, J] = B (I + Λ): its build, its solves and its exchange. See docs/method.md.

Read layout.py first, then solves.py and exchange.py.
"""
