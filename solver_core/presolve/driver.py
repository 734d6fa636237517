"""Runs the rounds of reductions, and carries results back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from solver_core.kernels.arrays import Codes, Floats, Ints
from solver_core.model.lp import AT_LOWER, AT_UPPER, BASIC, Basis, Lp, Result, Termination
from solver_core.model.tree import Tree
from solver_core.presolve import thresholds
from solver_core.presolve.conversion import extract, load
from solver_core.presolve.dependent_row import drop_dependent_rows
from solver_core.presolve.forward import carry_statuses, merge_parallel
from solver_core.presolve.lines import REMOVED
from solver_core.presolve.log import Log, Point
from solver_core.presolve.model import Model
from solver_core.presolve.parallel import seek_parallel_lines
from solver_core.presolve.sweep import sweep
from solver_core.presolve.undo import undo_steps


@dataclass(frozen=True, eq=False)
class Presolved:
    """A reduced problem, with the original index of each of its rows and columns."""

    lp: Lp
    rows: Ints
    columns: Ints
    is_contradicted: bool = False  # a hint that one row of `lp` cannot hold
    _log: Log | None = None  # None: nothing was removed
    _shape: tuple[int, int] = (0, 0)  # of the original problem

    def undo(self, result: Result) -> Result:
        """The same claim about the original problem. The result need not be optimal."""
        log = self._log
        if log is None:
            return result
        point = self._replay(log, result.x, result.duals, result.basis)
        duals, farkas, ray = self._with_margins(log, result, result.basis, point), None, None
        if result.farkas is not None:
            signs = Basis(_by_sign(-np.asarray(self.lp.matrix.T @ result.farkas)), _by_sign(result.farkas))
            farkas = self._replay(log, result.x, result.farkas, signs, cost_weight=0.0).duals
        if result.ray is not None:
            ray = self._replay(log, result.ray, result.duals, result.basis, bound_weight=0.0).x
        basis = Basis(point.column_status, point.row_status)
        return Result(result.termination, point.x, duals, basis, farkas, ray)

    def undo_point(self, result: Result) -> Result:
        """For a point that is no vertex: no value is moved onto a bound, and each dual goes where its sign belongs."""
        if (log := self._log) is None:
            return result
        inside = Basis(np.full(len(result.x), BASIC, np.int8), np.full(len(result.duals), BASIC, np.int8))
        x = self._replay(log, result.x, result.duals, inside).x
        signs = Basis(_by_sign(self.lp.costs - self.lp.matrix.T @ result.duals), _by_sign(result.duals))
        point = self._replay(log, result.x, result.duals, signs)
        duals = self._with_margins(log, result, signs, point)
        return Result(result.termination, x, duals, Basis(point.column_status, point.row_status))

    def _with_margins(self, log: Log, result: Result, basis: Basis, point: Point) -> Floats:
        """Along a chain of forcing rows the least duals can grow until their round-off decides the signs of the
        reduced costs. Any larger ones are as optimal."""
        ordinary = max(_largest(result.duals), _largest(log.costs), 1.0)
        if _largest(point.duals) <= thresholds.DUAL_GROWTH * ordinary:
            return point.duals
        return self._replay(log, result.x, result.duals, basis, margin_from=ordinary).duals

    def carry_forward(self, x: Floats, duals: Floats) -> tuple[Floats, Floats]:
        """A point and duals of the original problem, for the reduced one."""
        if self._log:
            merge_parallel(self._log, x := x.copy(), duals := duals.copy())
        return x[self.columns], duals[self.rows]

    def carry_basis(self, basis: Basis) -> Basis:
        """One of the original problem, for the reduced one."""
        columns, rows = basis.columns.astype(np.int8), basis.rows.astype(np.int8)
        if self._log:
            carry_statuses(self._log, columns, rows)
        return Basis(columns[self.columns], rows[self.rows])

    def _replay(
        self,
        log: Log,
        x: Floats,
        duals: Floats,
        basis: Basis,
        cost_weight: float = 1.0,
        bound_weight: float = 1.0,
        margin_from: float = np.inf,
    ) -> Point:
        lp, rows, columns = self.lp, self.rows, self.columns
        row_count, column_count = self._shape
        point = Point(
            x=np.zeros(column_count),
            duals=np.zeros(row_count),
            reduced=np.zeros(column_count),
            column_status=np.zeros(column_count, np.int8),
            row_status=np.zeros(row_count, np.int8),
            cost_weight=cost_weight,
            bound_weight=bound_weight,
            margin_from=margin_from,
        )
        reduced = cost_weight * lp.costs - lp.matrix.T @ duals
        point.x[columns], point.duals[rows], point.reduced[columns] = x, duals, reduced
        point.column_status[columns] = _settled(basis.columns, reduced, lp.lower, lp.upper)
        point.row_status[rows] = _settled(basis.rows, duals, lp.row_lower, lp.row_upper)
        undo_steps(log, point)
        return point


def _largest(values: Floats) -> float:
    return float(max(values.max(initial=0.0), -values.min(initial=0.0)))


def _by_sign(duals: Floats) -> Codes:
    return np.where(duals > 0, AT_LOWER, np.where(duals < 0, AT_UPPER, BASIC)).astype(np.int8)


def _settled(status: Codes, duals: Floats, lower: Floats, upper: Floats) -> Codes:
    """The statuses, with each nonbasic fixed variable on the side that its dual asks."""
    sides = np.where(duals >= 0, np.int8(AT_LOWER), np.int8(AT_UPPER))
    return np.where((lower == upper) & (status != BASIC), sides, status)


def presolve(lp: Lp, tree: Tree | None = None, should_stop: Callable[[], bool] = lambda: False) -> Presolved:
    """Reduce `lp`, keeping `tree` admissible. What makes it infeasible or unbounded stays in, to be proved."""
    is_contradicted = False
    if not ((lp.lower > lp.upper).any() or (lp.row_lower > lp.row_upper).any()):
        model = load(lp, tree)
        _reduce(model, should_stop)
        is_contradicted = bool(model.is_contradicted)
        if _is_worth_extracting(model, lp):
            # By themselves these would not pay for the copy: each costs the simplex only a basic slack.
            drop_dependent_rows(model)
            rows, columns = (
                (side.count != REMOVED).nonzero()[0].astype(np.int32) for side in (model.rows, model.columns)
            )
            return Presolved(extract(model, rows, columns), rows, columns, is_contradicted, model.log, lp.matrix.shape)
    rows, columns = (np.arange(count, dtype=np.int32) for count in lp.matrix.shape)
    return Presolved(lp, rows, columns, is_contradicted)


def _reduce(model: Model, should_stop: Callable[[], bool]) -> None:
    """Each round is linear, and so is the whole."""
    log, lines, fills = model.log, model.rows.size + model.columns.size, thresholds.FILL_OF_ROUND
    searched, slow_rounds = -lines, 0
    for number in range(thresholds.MOST_ROUNDS):
        if should_stop():
            return
        before = log.steps
        sweep(model, fills[min(number, len(fills) - 1)], number < len(fills) - 1)
        left = lines - log.steps
        if log.steps - searched > thresholds.SEARCH_AGAIN * left and not should_stop():
            seek_parallel_lines(model)
            searched = log.steps
        if number >= len(fills) - 1:
            slow_rounds += log.steps - before < thresholds.SLOW_ROUND * left
            if log.steps == before or slow_rounds == thresholds.MOST_SLOW_ROUNDS:
                break


def _is_worth_extracting(model: Model, lp: Lp) -> bool:
    """Copying a large problem to drop a few of its lines costs more time and memory than it saves."""
    steps, least = model.log.steps, thresholds.LEAST_REDUCTION
    if lp.matrix.nnz < thresholds.LARGE_NONZEROS or steps >= least * lp.row_count:
        return steps > 0
    return model.saved > least * lp.matrix.nnz


def warm_up() -> None:
    """Load or compile every kernel."""
    zeros, ones, basic = np.zeros(2), np.ones(2), np.zeros(2, np.int8)
    presolved = presolve(Lp(sp.csc_array(np.ones((2, 2))), np.array([1.0, 2.0]), zeros, ones, ones, 1.5 * ones))
    rows, columns = presolved.lp.matrix.shape
    presolved.undo(Result(Termination.OPTIMAL, zeros[:columns], zeros[:rows], Basis(basic[:columns], basic[:rows])))
    presolved.carry_forward(zeros, zeros)
    presolved.carry_basis(Basis(basic, basic))
