"""The primal and dual simplex methods on the chain factorisation.

Read optimise.py first, then engine.py. The pivots are in primal.py and dual.py.
"""
