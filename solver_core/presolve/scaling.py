"""Scaling by powers of two, which rounds nothing: rows and columns, then all costs, then all bounds."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from solver_core.kernels.arrays import Floats
from solver_core.model.lp import Lp, Result

PASSES = 4
WELL_SCALED = 8.0  # a matrix whose entries are all within this factor of 1 is left alone
LARGEST_TYPICAL = 2.0**10  # of costs and of bounds; scaling further down would loosen the tolerances too much


@dataclass(frozen=True, eq=False)
class Scaling:
    """The scaled problem has the matrix diag(rows) A diag(columns); x = columns x' / bounds; y = rows y' / costs."""

    rows: Floats
    columns: Floats
    costs: float
    bounds: float

    @property
    def objective_unit(self) -> float:
        return 1.0 / (self.costs * self.bounds)

    def undo(self, result: Result) -> Result:
        return replace(
            result,
            x=result.x * self.columns / self.bounds,
            duals=result.duals * self.rows / self.costs,
            farkas=None if result.farkas is None else result.farkas * self.rows,
            ray=None if result.ray is None else result.ray * self.columns,
        )


def _matrix_exponents(matrix: "sp.csc_array[np.float64]") -> tuple[Floats, Floats]:
    """Least squares on the logarithms of the entries, then the largest entry of each column near 1."""
    row_count, column_count = matrix.shape
    rows, columns = np.zeros(row_count), np.zeros(column_count)
    sizes = np.abs(matrix.data)
    if not len(sizes) or (sizes.min() >= 1 / WELL_SCALED and sizes.max() <= WELL_SCALED):
        return rows, columns
    logs = sp.csc_array((np.log2(sizes), matrix.indices, matrix.indptr), shape=matrix.shape)
    pattern = sp.csc_array((np.ones(len(sizes)), matrix.indices, matrix.indptr), shape=matrix.shape)
    row_sums, column_sums = logs @ np.ones(column_count), logs.T @ np.ones(row_count)
    row_lengths, column_lengths = (
        np.maximum(np.bincount(matrix.indices, minlength=row_count), 1),
        np.diff(matrix.indptr),
    )
    for _ in range(PASSES):
        rows = -(row_sums + pattern @ columns) / row_lengths
        columns = -(column_sums + pattern.T @ rows) / np.maximum(column_lengths, 1)
    rows, filled = np.round(rows), np.flatnonzero(column_lengths)
    columns[filled] = -np.round(np.maximum.reduceat(logs.data + rows[matrix.indices], matrix.indptr[filled]))
    return rows, columns


def _unit_for(*parts: Floats) -> float:
    """The factor that brings the median size of the finite nonzeros between 1 and LARGEST_TYPICAL."""
    sizes = np.abs(np.concatenate(parts))
    sizes = sizes[(sizes > 0) & np.isfinite(sizes)]
    if not len(sizes):
        return 1.0
    typical = float(np.median(sizes[:: len(sizes) // 4096 + 1]))
    return float(2.0 ** np.round(np.log2(np.clip(typical, 1.0, LARGEST_TYPICAL)) - np.log2(typical)))


def unscaled(lp: Lp) -> tuple[Lp, Scaling]:
    return replace(lp, offset=0.0), Scaling(np.ones(lp.row_count), np.ones(lp.column_count), 1.0, 1.0)


def scale(lp: Lp) -> tuple[Lp, Scaling]:
    """The scaled problem has no offset."""
    matrix = lp.matrix
    rows, columns = map(np.exp2, _matrix_exponents(matrix))
    if (rows != 1).any() or (columns != 1).any():
        data = matrix.data * rows[matrix.indices] * np.repeat(columns, np.diff(matrix.indptr))
        matrix = sp.csc_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)
    costs = lp.costs * columns
    limits = lp.lower / columns, lp.upper / columns, lp.row_lower * rows, lp.row_upper * rows
    scaling = Scaling(rows, columns, _unit_for(costs), _unit_for(*limits))
    lower, upper, row_lower, row_upper = (limit * scaling.bounds for limit in limits)
    return Lp(matrix, costs * scaling.costs, lower, upper, row_lower, row_upper), scaling
