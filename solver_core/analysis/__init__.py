"""What is asked about a problem or an answer, other than the answer itself.

Read inspection.py first for what comes before a solve, and after_solve.py for what comes after.
"""

from solver_core.analysis.after_solve import analyse
from solver_core.analysis.inspection import Inspection, inspect
from solver_core.analysis.picture import Extent, bin_matrix
from solver_core.analysis.plot import draw

__all__ = ["Extent", "Inspection", "analyse", "bin_matrix", "draw", "inspect"]
