"""A triangular first basis, which replaces the slacks of equations by columns."""

import numpy as np

from solver_core.factor.layout import Layout
from solver_core.factor.thresholds import PIVOT_SHARE
from solver_core.kernels.arrays import Flags, Floats, Longs
from solver_core.kernels.jit import kernel


@kernel
def _take_columns(layout: Layout, preferred: Longs, is_open: Flags, is_basic: Flags) -> None:
    """A column is taken if it has a good pivot in an open row of its home, and no entry in a row that was taken."""
    for variable in preferred:
        pivot_row, pivot, largest = -1, 0.0, 0.0
        for entry in range(layout.column_start[variable], layout.link_start[variable]):
            row, size = layout.entry_row[entry], abs(layout.entry_value[entry])
            largest = max(largest, size) if is_basic[layout.slack_of_row[row]] else np.inf
            if is_open[row] and size > pivot:
                pivot_row, pivot = row, size
            if largest == np.inf:
                break
        if pivot_row >= 0 and pivot >= PIVOT_SHARE * largest:
            is_basic[variable], is_basic[layout.slack_of_row[pivot_row]] = True, False


def crash(layout: Layout, cost: Floats, lower: Floats, upper: Floats, is_basic: Flags) -> None:
    """Improve a slack basis in place. Free columns come first, then short and cheap ones."""
    is_open = (lower == upper)[layout.slack_of_row]
    if is_open.any():
        columns = np.flatnonzero(~is_basic & (lower < upper))
        bounds = np.isfinite(lower[columns]).astype(np.float64) + np.isfinite(upper[columns])
        length = layout.link_start[columns] - layout.column_start[columns]
        dislike = 4 * bounds + np.minimum(length, 3) + 0.5 * cost[columns] / (np.abs(cost).max() or 1.0)
        _take_columns(layout, columns[np.argsort(dislike.astype(np.float32), kind="stable")], is_open, is_basic)
