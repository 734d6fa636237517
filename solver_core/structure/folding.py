"""Column singletons as bounds of the dual's variables.

A column with one entry `a`, in row `i`, and one finite bound says `a y[i] <= cost` (or `>=`) in the dual: a bound
on `y[i]` that needs no row. The sign that a row's sense gives `y[i]` is a bound of the same kind, set by its slack.
"""

from dataclasses import dataclass

import numpy as np

from solver_core.kernels.arrays import Flags, Floats, Ints, Longs
from solver_core.model.lp import BASIC, Basis, Lp


@dataclass(frozen=True, eq=False)
class Folding:
    """The bounds of each row's price, and the variable that sets each: a column, or `n + i` for the slack."""

    kept: Ints  # the columns that remain rows of the dual
    lower: Floats
    upper: Floats
    lower_setter: Longs
    upper_setter: Longs


def ranged_rows(lp: Lp) -> Flags:
    """The rows with two different finite bounds."""
    return np.asarray(np.isfinite(lp.row_lower) & np.isfinite(lp.row_upper) & (lp.row_lower != lp.row_upper))


def fold_singletons(lp: Lp, basis: Basis | None = None) -> Folding:
    """Fold wherever it is exact, and leaves `basis` a basis of the dual with the same prices."""
    columns = np.flatnonzero((np.diff(lp.matrix.indptr) == 1) & (np.isfinite(lp.lower) != np.isfinite(lp.upper)))
    rows = lp.matrix.indices[lp.matrix.indptr[columns]]
    folding = _fold(lp, columns)
    unfit = ranged_rows(lp) | (folding.lower > folding.upper)
    if basis is not None:
        basic_columns, basic_rows = columns[basis.columns[columns] == BASIC], np.flatnonzero(basis.rows == BASIC)
        variables = np.concatenate([basic_columns, lp.column_count + basic_rows])
        places = np.concatenate([lp.matrix.indices[lp.matrix.indptr[basic_columns]], basic_rows])
        sets_lower = (folding.lower_setter[places] == variables) & np.isfinite(folding.lower[places])
        sets_upper = (folding.upper_setter[places] == variables) & np.isfinite(folding.upper[places])
        unfit[places[~(sets_lower | sets_upper)]] = True
        unfit |= np.bincount(places, minlength=lp.row_count) > 1
    return _fold(lp, columns[~unfit[rows]]) if unfit[rows].any() else folding


def _fold(lp: Lp, columns: Longs) -> Folding:
    entries = lp.matrix.indptr[columns]
    rows, values = lp.matrix.indices[entries], lp.matrix.data[entries]
    with np.errstate(over="ignore"):
        limits = lp.costs[columns] / values
    caps = (values > 0) == np.isfinite(lp.lower[columns])
    # A ranged row's first price is that of its lower bound.
    has_lower, has_upper = np.isfinite(lp.row_lower), np.isfinite(lp.row_upper) & ~ranged_rows(lp)
    upper, upper_setter = _tightest(lp, has_lower, rows[caps], columns[caps], limits[caps])
    negated, lower_setter = _tightest(lp, has_upper, rows[~caps], columns[~caps], -limits[~caps])
    kept = np.ones(lp.column_count, np.bool_)
    kept[columns] = False
    return Folding(np.flatnonzero(kept).astype(np.int32), 0.0 - negated, upper, lower_setter, upper_setter)


def _tightest(lp: Lp, unlimited: Flags, rows: Ints, columns: Longs, limits: Floats) -> tuple[Floats, Longs]:
    """The least limit of each row and who sets it; the slack sets 0 unless the row is `unlimited`."""
    least = np.where(unlimited, np.inf, 0.0)
    setter = lp.column_count + np.arange(lp.row_count, dtype=np.int64)
    tighter = limits < least[rows]
    np.minimum.at(least, rows, limits)
    winners = tighter & (limits == least[rows])
    np.minimum.at(setter, rows[winners], columns[winners])
    return least, setter
