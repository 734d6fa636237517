"""Runs the sweeps, extracts the reduced problem, and carries results back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from solver_core.kernels.arrays import Codes, Floats, Ints
from solver_core.model.lp import AT_LOWER, AT_UPPER, BASIC, Basis, Lp, Result, Termination
from solver_core.model.tree import Tree
from solver_core.presolve.model import REMOVED, Model, Point
from solver_core.presolve.parallel_row import merge_parallel_rows
from solver_core.presolve.sweep import link_columns, sweep, undo_steps

MOST_SWEEPS = 30  # each is linear, and so is the whole
LARGE_NONZEROS = 200_000
LEAST_REDUCTION = 0.01  # of a large problem
PARALLEL_SWEEP = 1  # parallel rows are sought once, after this sweep


@dataclass(frozen=True, eq=False)
class Presolved:
    """A reduced problem, with the original index of each of its rows and columns."""

    lp: Lp
    rows: Ints
    columns: Ints
    _model: Model | None = None  # None: nothing was removed

    def undo(self, result: Result) -> Result:
        """The same claim about the original problem. The result need not be optimal."""
        model = self._model
        if model is None:
            return result
        point = self._replay(model, result.x, result.duals, result.basis)
        farkas = ray = None
        if result.farkas is not None:
            signs = Basis(_by_sign(-np.asarray(self.lp.matrix.T @ result.farkas)), _by_sign(result.farkas))
            farkas = self._replay(model, result.x, result.farkas, signs, cost_weight=0.0).duals
        if result.ray is not None:
            ray = self._replay(model, result.ray, result.duals, result.basis, bound_weight=0.0).x
        basis = Basis(point.column_status, point.row_status)
        return Result(result.termination, point.x, point.duals, basis, farkas, ray)

    def _replay(
        self, model: Model, x: Floats, duals: Floats, basis: Basis, cost_weight: float = 1.0, bound_weight: float = 1.0
    ) -> Point:
        lp, rows, columns = self.lp, self.rows, self.columns
        point = Point(
            x=np.zeros(model.columns),
            duals=np.zeros(model.rows),
            reduced=np.zeros(model.columns),
            column_status=np.zeros(model.columns, np.int8),
            row_status=np.zeros(model.rows, np.int8),
            cost_weight=cost_weight,
            bound_weight=bound_weight,
        )
        reduced = cost_weight * lp.costs - lp.matrix.T @ duals
        point.x[columns], point.duals[rows], point.reduced[columns] = x, duals, reduced
        point.column_status[columns] = _settled(basis.columns, reduced, lp.lower, lp.upper)
        point.row_status[rows] = _settled(basis.rows, duals, lp.row_lower, lp.row_upper)
        undo_steps(model, point)
        return point


def _by_sign(duals: Floats) -> Codes:
    return np.where(duals > 0, AT_LOWER, np.where(duals < 0, AT_UPPER, BASIC)).astype(np.int8)


def _settled(status: Codes, duals: Floats, lower: Floats, upper: Floats) -> Codes:
    """The statuses, with each nonbasic fixed variable on the side that its dual asks."""
    sides = np.where(duals >= 0, np.int8(AT_LOWER), np.int8(AT_UPPER))
    return np.where((lower == upper) & (status != BASIC), sides, status)


def presolve(lp: Lp, tree: Tree | None = None, should_stop: Callable[[], bool] = lambda: False) -> Presolved:
    """Reduce `lp`, keeping `tree` admissible. What makes it infeasible or unbounded stays in, to be proved."""
    if not ((lp.lower > lp.upper).any() or (lp.row_lower > lp.row_upper).any()):
        model = _load(lp, tree)
        for number in range(MOST_SWEEPS):
            if should_stop():
                break
            before = model.steps
            sweep(model, number > 0)
            if number == PARALLEL_SWEEP and not should_stop():
                weights = np.random.default_rng(0).random(model.columns)
                table = np.full(4 * model.rows + 61, -1, np.int32)
                merge_parallel_rows(model, weights, np.zeros(model.columns), table)
            if model.steps == before and number >= PARALLEL_SWEEP:
                break
        if _is_worth_extracting(model, lp):
            return _extract(model)
    return Presolved(lp, np.arange(lp.row_count, dtype=np.int32), np.arange(lp.column_count, dtype=np.int32))


def _is_worth_extracting(model: Model, lp: Lp) -> bool:
    """Copying a large problem to drop a few of its lines costs more time and memory than it saves."""
    if lp.matrix.nnz < LARGE_NONZEROS or model.steps >= LEAST_REDUCTION * lp.row_count:
        return model.steps > 0
    return bool(np.count_nonzero(model.value) < (1 - LEAST_REDUCTION) * lp.matrix.nnz)


def _depths(parent: Ints) -> Ints:
    """The depth of each block, by pointer doubling."""
    depth, ancestor = (parent >= 0).astype(np.int32), parent.copy()
    while (open_blocks := np.flatnonzero(ancestor >= 0)).size:
        above = ancestor[open_blocks]
        depth[open_blocks] += depth[above]
        ancestor[open_blocks] = ancestor[above]
    return depth


def _load(lp: Lp, tree: Tree | None) -> Model:
    rows, columns, by_row = lp.row_count, lp.column_count, lp.matrix.tocsr()
    entries, steps = by_row.nnz, rows + columns  # each step removes a row or a column
    blocks = np.zeros(0, np.int32) if tree is None else tree.block_of_row.astype(np.int32)
    # Row steps stop at the capacity. The last of them, and all fixed columns, save each entry at most once more.
    capacity = 2 * entries
    terms = capacity + 2 * entries + 1
    model = Model(
        rows=rows,
        columns=columns,
        value=by_row.data.astype(np.float64, copy=False),
        row_of=np.empty(entries, np.int32),
        column_of=by_row.indices.astype(np.int32, copy=False),
        row_start=by_row.indptr.astype(np.int32, copy=False),
        first_in_column=np.full(columns, -1, np.int32),
        next_in_column=np.empty(entries, np.int32),
        row_count=np.diff(by_row.indptr).astype(np.int32),
        column_count=np.diff(lp.matrix.indptr).astype(np.int32),
        row_changed=np.ones(rows, np.bool_),
        column_changed=np.ones(columns, np.bool_),
        entry_in_row=np.full(rows, -1, np.int32),
        costs=lp.costs.copy(),
        lower=lp.lower.copy(),
        upper=lp.upper.copy(),
        row_lower=lp.row_lower.copy(),
        row_upper=lp.row_upper.copy(),
        offset=lp.offset,
        has_tree=int(tree is not None),
        block_of_row=blocks,
        depth_of_row=blocks if tree is None else _depths(tree.parent)[blocks],
        step_kind=np.zeros(steps, np.int8),
        step_flags=np.zeros(steps, np.int8),
        step_row=np.empty(steps, np.int32),
        step_column=np.empty(steps, np.int32),
        step_pivot=np.empty(steps),
        step_cost=np.empty(steps),
        step_value=np.empty(steps),
        step_start=np.zeros(steps + 1, np.int32),
        term_capacity=capacity,
        term_index=np.empty(terms, np.int32),
        term_value=np.empty(terms),
    )
    link_columns(model)
    return model


def _extract(model: Model) -> Presolved:
    column_kept = model.column_count != REMOVED
    rows, columns = np.flatnonzero(model.row_count != REMOVED), np.flatnonzero(column_kept)
    live = model.value != 0
    new_column = np.cumsum(column_kept, dtype=np.int32) - 1
    starts = np.zeros(len(rows) + 1, np.int32)
    np.cumsum(model.row_count[rows], out=starts[1:])
    by_row = sp.csr_array(
        (model.value[live], new_column[model.column_of[live]], starts), shape=(len(rows), len(columns))
    )
    lp = Lp(
        by_row.tocsc(),
        model.costs[columns],
        model.lower[columns],
        model.upper[columns],
        model.row_lower[rows],
        model.row_upper[rows],
        model.offset,
    )
    # Undoing reads only the log, the costs and the column bounds, so the matrix can be freed.
    model.value = np.empty(0)
    model.row_of = model.column_of = model.next_in_column = np.empty(0, np.int32)
    return Presolved(lp, rows.astype(np.int32), columns.astype(np.int32), model)


def warm_up() -> None:
    """Load or compile every kernel."""
    one, nothing, no_status = np.ones(1), np.zeros(0), np.zeros(0, np.int8)
    presolved = presolve(Lp(sp.csc_array(np.ones((1, 1))), one, one, one, one, one))
    presolved.undo(Result(Termination.OPTIMAL, nothing, nothing, Basis(no_status, no_status)))
