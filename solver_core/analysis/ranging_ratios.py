"""The ratio tests of ranging. Each row or column of the tableau is one solve, which on a tree visits few chains."""

import numpy as np

from solver_core.factor.solves import add_column_rows, solve, solve_row
from solver_core.factor.vector import indices
from solver_core.kernels.arrays import Floats, Ints
from solver_core.kernels.jit import inner, kernel
from solver_core.simplex.pivot_row import whole_row
from solver_core.simplex.state import EITHER, Simplex, total_work

LEAST_ENTRY = 1e-9  # a smaller entry of the scaled tableau is taken for round-off
SMALL_ENTRY = 1e-6  # a smaller one ends an interval only once it has used up the tolerance too


@inner
def _ratio(room: float, entry: float, tolerance: float) -> float:
    return (max(room, 0.0) + (tolerance if abs(entry) < SMALL_ENTRY else 0.0)) / abs(entry)


@inner
def _limit_cost(simplex: Simplex, basic: int, other: int, entry: float, down: Floats, up: Floats) -> None:
    """The reduced cost of `other` falls by `entry` for each unit that the cost of `basic` rises."""
    if abs(entry) >= LEAST_ENTRY:
        move = simplex.move[other]
        step = _ratio(0.0 if move == EITHER else move * simplex.reduced[other], entry, simplex.dual_tolerance)
        if step < up[basic] and (move == EITHER or move * entry > 0):
            up[basic] = step
        if step < down[basic] and (move == EITHER or move * entry < 0):
            down[basic] = step


@kernel
def cost_steps_by_rows(simplex: Simplex, basics: Ints, first: int, down: Floats, up: Floats) -> int:
    """How far each basic variable's cost may fall and rise. Returns the place at which to go on after `work_stop`."""
    for at in range(first, len(basics)):
        solve_row(simplex.factor, simplex.factor.coupling.slot_of_column[basics[at]], simplex.inverse_row)
        whole_row(simplex)
        for listed in range(simplex.row_length):
            _limit_cost(simplex, basics[at], simplex.row_variable[listed], simplex.row_value[listed], down, up)
        simplex.work += 4 * simplex.row_length
        if total_work(simplex) >= simplex.work_stop:
            return at + 1
    return len(basics)


@inner
def _solve_column(simplex: Simplex, variable: int) -> None:
    add_column_rows(simplex.layout, variable, 1.0, 0, simplex.layout.row_count, simplex.factor.right_side)
    solve(simplex.factor, simplex.direction, False)


@kernel
def cost_steps_by_columns(simplex: Simplex, movable: Ints, first: int, down: Floats, up: Floats) -> int:
    """The same steps, from the tableau's columns of all the variables that can move."""
    direction, column_in_slot = simplex.direction, simplex.factor.coupling.column_in_slot
    for at in range(first, len(movable)):
        _solve_column(simplex, movable[at])
        for block_at in range(direction.block_count):
            block = direction.blocks[block_at]
            slots = indices(direction, block)
            for listed in range(direction.count[block]):
                _limit_cost(
                    simplex, column_in_slot[slots[listed]], movable[at], direction.value[slots[listed]], down, up
                )
            simplex.work += 4 * direction.count[block]
        if total_work(simplex) >= simplex.work_stop:
            return at + 1
    return len(movable)


@kernel
def bound_steps(simplex: Simplex, rows: Ints, first: int, down: Floats, up: Floats) -> int:
    """How far each nonbasic row's activity may fall and rise. Returns as the others do."""
    factor, direction = simplex.factor, simplex.direction
    for at in range(first, len(rows)):
        _solve_column(simplex, simplex.layout.slack_of_row[rows[at]])
        fall = rise = np.inf
        for block_at in range(direction.block_count):
            block = direction.blocks[block_at]
            slots = indices(direction, block)
            for listed in range(direction.count[block]):
                basic, entry = factor.coupling.column_in_slot[slots[listed]], direction.value[slots[listed]]
                if abs(entry) < LEAST_ENTRY:
                    continue
                above = _ratio(simplex.upper[basic] - simplex.value[basic], entry, simplex.primal_tolerance)
                below = _ratio(simplex.value[basic] - simplex.lower[basic], entry, simplex.primal_tolerance)
                rise, fall = min(rise, above if entry > 0 else below), min(fall, below if entry > 0 else above)
        down[rows[at]], up[rows[at]] = fall, rise
        if total_work(simplex) >= simplex.work_stop:
            return at + 1
    return len(rows)
