"""The intervals of the costs and of the rows' bounds over which an optimal basis holds, on the problem as given."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solver_core.analysis.ranging_ratios import bound_steps, cost_steps_by_columns, cost_steps_by_rows
from solver_core.control.watch import Watch
from solver_core.driver.prepare import sign_of
from solver_core.kernels.arrays import Floats, Ints, Longs
from solver_core.model.findings import Ranging
from solver_core.model.lp import AT_LOWER, AT_UPPER, FREE, Basis, Lp
from solver_core.model.problem import Problem
from solver_core.model.solution import Solution
from solver_core.model.tree import Tree, one_block
from solver_core.presolve.scaling import scale
from solver_core.simplex.boundary import engine_for, load_basis
from solver_core.simplex.engine import Engine, Tolerances
from solver_core.simplex.state import DOWN, EITHER, STAY, UP, Simplex
from solver_core.simplex.thresholds import BATCH_WORK
from solver_core.structure import hint_from, plan

SAMPLE_STRIDE = 37

Steps = tuple[Floats, Floats]  # how far down and how far up, both at least 0


def ranging_of(problem: Problem, solution: Solution, watch: Watch) -> Ranging | None:
    """None if the basis is singular in the working precision. Raises Stopped at a limit."""
    sign = sign_of(problem, watch.options)
    lp = _without_unused_bounds(problem.as_lp(sign), solution.basis)
    scaled, scaling = scale(lp)
    engine = engine_for(scaled, _tree(lp, solution, watch), watch, Tolerances())
    load_basis(engine, solution.basis)
    is_basic = engine.simplex.is_basic.copy()
    engine.factorise()
    if not np.array_equal(is_basic, engine.simplex.is_basic):
        return None
    engine.settle()
    down, up = (steps / (scaling.columns * scaling.costs) for steps in _of_costs(engine, lp.column_count))
    if sign < 0:
        down, up = up, down
    row_down, row_up = (steps / (scaling.rows * scaling.bounds) for steps in _of_rows(engine))
    return Ranging(problem.costs - down, problem.costs + up, *_row_intervals(problem, solution, row_down, row_up))


def _without_unused_bounds(lp: Lp, basis: Basis) -> Lp:
    """A nonbasic variable may be free at 0 between huge bounds. It must not be moved onto one."""
    columns, rows = basis.columns == FREE, basis.rows == FREE
    return replace(
        lp,
        lower=np.where(columns, -np.inf, lp.lower),
        upper=np.where(columns, np.inf, lp.upper),
        row_lower=np.where(rows, -np.inf, lp.row_lower),
        row_upper=np.where(rows, np.inf, lp.row_upper),
    )


def _tree(lp: Lp, solution: Solution, watch: Watch) -> Tree:
    """The solve's tree, with the rows that presolve removed. A tree of the dual does not factorise this basis."""
    if solution.structure is None or solution.structure.orientation == "dual":
        return one_block(lp.row_count)
    chosen = plan(lp, hint_from(solution.structure, lp.row_count, lp.column_count), watch.should_stop)
    return one_block(lp.row_count) if chosen.dual else chosen.tree


def _of_costs(engine: Engine, column_count: int) -> Steps:
    simplex, given = engine.simplex, engine.layout.given_variable
    move, reduced = simplex.move, simplex.reduced
    down = np.select([move == UP, move == EITHER], [np.maximum(reduced, 0.0), 0.0], np.inf)
    up = np.select([move == DOWN, move == EITHER], [np.maximum(-reduced, 0.0), 0.0], np.inf)
    # Either way gives the whole tableau. On a tree a few rows reach every block, and a wide problem has many columns.
    ways = {
        cost_steps_by_rows: np.flatnonzero(simplex.is_basic & (given < column_count)),
        cost_steps_by_columns: np.flatnonzero(move != STAY),
    }
    cheaper = min(ways, key=lambda way: _in_batches(engine, way, ways[way][::SAMPLE_STRIDE], (down, up)))
    _in_batches(engine, cheaper, ways[cheaper], (down, up))
    order = np.argsort(given)[:column_count]
    return down[order], up[order]


def _of_rows(engine: Engine) -> Steps:
    layout = engine.layout
    down, up = np.full((2, layout.row_count), np.inf)
    _in_batches(engine, bound_steps, np.flatnonzero(~engine.simplex.is_basic[layout.slack_of_row]), (down, up))
    order = np.argsort(layout.given_row)
    return down[order], up[order]


def _in_batches(
    engine: Engine, ratios: Callable[[Simplex, Ints, int, Floats, Floats], int], listed: Longs, steps: Steps
) -> int:
    """Returns the work that it took."""
    done, chosen, before = 0, listed.astype(np.int32), engine.work
    while done < len(chosen):
        engine.watch.check()
        engine.watch.report()
        engine.simplex.work_stop = engine.work + BATCH_WORK
        done = ratios(engine.simplex, chosen, done, *steps)
    return engine.work - before


@np.errstate(invalid="ignore")  # in the cases that do not apply
def _row_intervals(problem: Problem, solution: Solution, down: Floats, up: Floats) -> tuple[Floats, Floats]:
    """A bound that binds stops at the row's other bound. One that does not may come as far as the activity."""
    lower, upper, status = problem.row_lower, problem.row_upper, solution.basis.rows
    activity, is_equation = np.minimum(np.maximum(solution.row_activity, lower), upper), lower >= upper
    cases = [
        (status == AT_LOWER, lower - down, np.minimum(lower + up, np.where(is_equation, np.inf, upper))),
        (status == AT_UPPER, np.maximum(upper - down, np.where(is_equation, -np.inf, lower)), upper + up),
        (is_equation, upper, lower),
        (np.isfinite(upper) & (upper - activity <= activity - lower), activity, np.full(len(lower), np.inf)),
        (np.isfinite(lower), np.full(len(lower), -np.inf), activity),
    ]
    conditions, least, most = zip(*cases, strict=True)
    return np.select(conditions, least, -np.inf), np.select(conditions, most, np.inf)


def warm_up(engine: Engine) -> None:
    for ratios in (cost_steps_by_rows, cost_steps_by_columns, bound_steps):
        ratios(engine.simplex, np.empty(0, np.int32), 0, np.empty(0), np.empty(0))
