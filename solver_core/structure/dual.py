"""The dual of an LP, and the way back from its answer.

Each column is measured from its anchor: its lower bound, else its upper bound, else 0. The dual has a row
`A[:, j].y <= c[j]` for a column anchored below (`>=` above, `=` if free). Its columns are, in order: the price of
each row; a second price, at most 0, for the upper bound of each ranged row; and the price of the upper bound of each
column that has both. A variable is basic in one problem exactly when its complement in the other is not.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from solver_core.kernels.arrays import Flags, Floats, Ints, Longs
from solver_core.model.lp import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    Basis,
    Lp,
    Result,
    Termination,
    first_finite,
    nonbasic_status,
)
from solver_core.structure.folding import Folding, fold_singletons, ranged_rows


@dataclass(frozen=True, eq=False)
class Dualised:
    """`lp` is the dual of `primal`, as a minimisation whose optimum is minus that of `primal`."""

    lp: Lp
    primal: Lp
    folding: Folding
    ranged: Longs  # our ranged rows
    boxed: Longs  # the rows of the dual whose columns have two bounds

    @property
    def columns(self) -> Ints:
        """Our column for each row of the dual."""
        return self.folding.kept

    @property
    def variables(self) -> Longs:
        """For each variable of the dual, columns then slacks, our complementary one: `j`, or `n + i` for a slack."""
        folding, count = self.folding, self.primal.column_count
        setter = np.minimum(folding.lower_setter, folding.upper_setter)
        is_equation = self.primal.row_lower == self.primal.row_upper
        first = np.where(is_equation, setter, count + np.arange(self.primal.row_count))
        return np.concatenate([first, count + self.ranged, self.columns[self.boxed], self.columns])

    def undo(self, result: Result) -> Result:
        """Our answer from the dual's. UNBOUNDED comes with a ray, but its point need not be feasible."""
        primal, prices = self.primal, self._prices(result.x)
        x = _anchors(primal)
        x[self.columns] -= result.duals
        shortfall = _sides(primal) - primal.matrix @ x
        basis = self._our_basis(result.basis, prices, shortfall)
        self._absorb(x, shortfall, basis.columns == BASIC)
        x = np.where(basis.columns == AT_LOWER, primal.lower, np.where(basis.columns == AT_UPPER, primal.upper, x))
        if result.termination == Termination.UNBOUNDED:
            farkas = None if result.ray is None else self._prices(result.ray)
            return Result(Termination.INFEASIBLE, x, prices, basis, farkas=farkas)
        if result.termination == Termination.INFEASIBLE:
            ray = None if result.farkas is None else self._ray(result.farkas)
            return Result(Termination.UNBOUNDED, x, prices, basis, ray=ray)
        return Result(result.termination, x, prices, basis)

    def basis(self, ours: Basis) -> Basis:
        """The complementary basis of the dual. Pass `ours` to `dualise` too, so that the folding suits it."""
        folding, dual = self.folding, self.lp
        is_basic = np.concatenate([ours.columns, ours.rows]) == BASIC
        holds = is_basic[: self.primal.column_count].astype(np.float64)
        holds[self.columns] = 0.0
        is_held = (ours.rows == BASIC) | (abs(self.primal.matrix) @ holds > 0)
        first = np.where(is_held, nonbasic_status(folding.lower, folding.upper), BASIC)
        first[is_basic[folding.upper_setter] & np.isfinite(folding.upper)] = AT_UPPER
        on_top = ours.rows[self.ranged] == AT_UPPER
        first[self.ranged[on_top]] = AT_LOWER
        rows = np.where(ours.columns[self.columns] == BASIC, nonbasic_status(dual.row_lower, dual.row_upper), BASIC)
        capped = ours.columns[self.columns[self.boxed]] == AT_UPPER
        rows[self.boxed[capped]] = AT_UPPER
        columns = [first, np.where(on_top, BASIC, AT_UPPER), np.where(capped, BASIC, AT_LOWER)]
        return Basis(np.concatenate(columns).astype(np.int8), rows.astype(np.int8))

    def point(self, x: Floats, duals: Floats) -> tuple[Floats, Floats]:
        """The dual's values and duals at one of our points."""
        first, reduced = duals.copy(), self.primal.costs - self.primal.matrix.T @ duals
        first[self.ranged] = np.maximum(duals[self.ranged], 0.0)
        values = [first, (duals - first)[self.ranged], np.maximum(-reduced[self.columns[self.boxed]], 0.0)]
        return np.concatenate(values), (_anchors(self.primal) - x)[self.columns]

    def _prices(self, values: Floats) -> Floats:
        row_count = self.primal.row_count
        prices = values[:row_count].copy()
        prices[self.ranged] += values[row_count : row_count + len(self.ranged)]
        return prices

    def _our_basis(self, theirs: Basis, prices: Floats, shortfall: Floats) -> Basis:
        primal, folding = self.primal, self.folding
        first, second, caps = np.split(theirs.columns, [primal.row_count, primal.row_count + len(self.ranged)])
        status = np.concatenate(
            [nonbasic_status(primal.lower, primal.upper), nonbasic_status(primal.row_lower, primal.row_upper)]
        )
        columns, rows = status[: primal.column_count], status[primal.column_count :]
        rows[(primal.row_lower == primal.row_upper) & (prices < 0)] = AT_UPPER
        # A fixed price may be said to rest on either bound; its reduced cost tells which one holds it.
        on_top = np.where(folding.lower == folding.upper, shortfall > 0, first == AT_UPPER)
        status[np.where(on_top, folding.upper_setter, folding.lower_setter)[first != BASIC]] = BASIC
        rows[self.ranged[second == BASIC]] = AT_UPPER
        columns[self.columns[theirs.rows != BASIC]] = BASIC
        columns[self.columns[self.boxed[caps == BASIC]]] = AT_UPPER
        return Basis(columns, rows)

    def _absorb(self, x: Floats, shortfall: Floats, chosen: Flags) -> None:
        """Move each `chosen` column that was folded so that it makes up the shortfall of its row."""
        chosen[self.columns] = False
        matrix = self.primal.matrix
        entries = matrix.indptr[:-1][chosen]
        x[chosen] += shortfall[matrix.indices[entries]] / matrix.data[entries]

    def _ray(self, farkas: Floats) -> Floats:
        primal = self.primal
        ray = np.zeros(primal.column_count)
        ray[self.columns] = -farkas
        ray[self.columns[self.boxed]] = 0.0
        shortfall = -np.asarray(primal.matrix @ ray)
        chosen = np.zeros(primal.column_count + primal.row_count, np.bool_)
        chosen[np.where(shortfall > 0, self.folding.upper_setter, self.folding.lower_setter)] = True
        self._absorb(ray, shortfall, chosen[: primal.column_count])
        return ray


def dualise(lp: Lp, basis: Basis | None = None) -> Dualised:
    """The dual of `lp`, whose bounds must not cross. `basis` is the one that a warm start will use, if any."""
    return dualise_folded(lp, fold_singletons(lp, basis))


def dualise_folded(lp: Lp, folding: Folding) -> Dualised:
    """The dual of `lp` under a folding that is already known."""
    kept, anchors = folding.kept, _anchors(lp)
    has_lower, has_upper = np.isfinite(lp.lower[kept]), np.isfinite(lp.upper[kept])
    ranged, boxed = np.flatnonzero(ranged_rows(lp)), np.flatnonzero(has_lower & has_upper)
    activity, widths = np.asarray(lp.matrix @ anchors), lp.upper[kept[boxed]] - lp.lower[kept[boxed]]
    dual = Lp(
        _matrix(lp, kept, ranged, boxed),
        costs=np.concatenate([activity - _sides(lp), activity[ranged] - lp.row_upper[ranged], widths]),
        lower=np.concatenate([folding.lower, np.full(len(ranged), -np.inf), np.zeros(len(boxed))]),
        upper=np.concatenate([folding.upper, np.zeros(len(ranged)), np.full(len(boxed), np.inf)]),
        row_lower=np.where(has_lower, -np.inf, lp.costs[kept]),
        row_upper=np.where(has_upper & ~has_lower, np.inf, lp.costs[kept]),
        offset=-lp.offset - float(np.sum(lp.costs * anchors)),
    )
    return Dualised(dual, lp, folding, ranged, boxed)


def _matrix(lp: Lp, kept: Ints, ranged: Longs, boxed: Longs) -> "sp.csc_array[np.float64]":
    first = (lp.matrix if len(kept) == lp.column_count else lp.matrix[:, kept]).tocsr()
    second = first[ranged]
    lengths = np.concatenate([[0], np.diff(first.indptr), np.diff(second.indptr), np.ones(len(boxed), np.int32)])
    data = np.concatenate([first.data, second.data, np.full(len(boxed), -1.0)])
    indices = np.concatenate([first.indices, second.indices, boxed], dtype=np.int32)
    return sp.csc_array((data, indices, np.cumsum(lengths, dtype=np.int32)), shape=(len(kept), len(lengths) - 1))


def _anchors(lp: Lp) -> Floats:
    return first_finite(lp.lower, lp.upper)


def _sides(lp: Lp) -> Floats:
    return first_finite(lp.row_lower, lp.row_upper)
