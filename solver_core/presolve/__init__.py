"""Makes a problem smaller and scales it, and carries answers back.

Read driver.py first. Each reduction has a file, with its undoing.
"""

from solver_core.presolve.contradiction import contradiction
from solver_core.presolve.driver import Presolved, presolve, warm_up

__all__ = ["Presolved", "contradiction", "presolve", "warm_up"]
