"""Makes a problem smaller, and carries answers to the smaller one back."""

from solver_core.presolve.driver import Presolved, presolve, warm_up

__all__ = ["Presolved", "presolve", "warm_up"]
