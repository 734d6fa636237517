"""The interior start: a primal-dual method on a sparse L D Lᵀ factor, and a crossover to a basis.

Read start.py first, then method.py and crossover.py. The factor is chosen in analysis.py and made in ldl.py.
"""

from solver_core.interior.start import InteriorStart, resume_crossover

__all__ = ["InteriorStart", "resume_crossover"]
