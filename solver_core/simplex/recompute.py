"""The point and the prices from scratch. These passes over the whole problem stay out of the pivot loop."""

import math

from solver_core.factor.layout import Layout
from solver_core.factor.solves import solve, solve_prices
from solver_core.factor.thresholds import NEGLIGIBLE
from solver_core.factor.vector import add
from solver_core.kernels.arrays import Floats
from solver_core.kernels.jit import inner, kernel
from solver_core.simplex.state import DOWN, EITHER, LOWER, STAY, UP, UPPER, VALUE, Simplex, basic_data_of, total_work


@inner
def column_price(layout: Layout, variable: int, prices: Floats) -> float:
    total = 0.0
    for entry in range(layout.column_start[variable], layout.column_start[variable + 1]):
        total += prices[layout.entry_row[entry]] * layout.entry_value[entry]
    return total


@kernel
def put_on_bounds(simplex: Simplex) -> None:
    """The nonbasic variables: on the upper bound if their move is DOWN and they have one, or if they have no other."""
    for variable in range(simplex.layout.variable_count):
        lower, upper = simplex.lower[variable], simplex.upper[variable]
        at_upper = (upper < math.inf) & ((simplex.move[variable] == DOWN) | (lower == -math.inf))
        move = STAY if lower == upper else DOWN if at_upper else UP if lower > -math.inf else EITHER
        value = upper if at_upper else 0.0 if move == EITHER else lower
        simplex.value[variable] = simplex.value[variable] if simplex.is_basic[variable] else value
        simplex.move[variable] = STAY if simplex.is_basic[variable] else move


@kernel
def refine_values(simplex: Simplex) -> float:
    """Correct the basic values so that the rows hold. Returns the largest relative error before that."""
    layout, factor, error = simplex.layout, simplex.factor, 0.0
    for slot in range(layout.row_count):
        simplex.value[factor.coupling.column_in_slot[slot]] = basic_data_of(simplex, slot)[VALUE]
    for row in range(layout.row_count):
        residual, size = 0.0, 1.0
        for entry in range(layout.row_entry_start[row], layout.row_entry_start[row + 1]):
            term = layout.row_value[entry] * simplex.value[layout.row_variable[entry]]
            residual -= term
            size += abs(term)
        if abs(residual) > NEGLIGIBLE:
            add(factor.right_side, layout.block_of_row[row], row, residual)
            error = max(error, abs(residual) / size)
    solve(factor, simplex.direction, False)
    for slot in range(layout.row_count):
        variable = factor.coupling.column_in_slot[slot]
        simplex.value[variable] += simplex.direction.value[slot]
        basic_data_of(simplex, slot)[VALUE] = simplex.value[variable]
    return error


@kernel
def solve_basics(simplex: Simplex, right_side: Floats, values: Floats) -> None:
    """Set the basic variables' `values` so that their columns add up to `right_side`."""
    layout, factor = simplex.layout, simplex.factor
    for row in range(layout.row_count):
        if right_side[row] != 0.0:
            add(factor.right_side, layout.block_of_row[row], row, right_side[row])
    solve(factor, simplex.direction, False)
    for slot in range(layout.row_count):
        values[factor.coupling.column_in_slot[slot]] = simplex.direction.value[slot]


@kernel
def load_bounds(simplex: Simplex) -> None:
    """Copy the working bounds of the basic variables into their slots."""
    for slot in range(simplex.layout.row_count):
        variable, basic = simplex.factor.coupling.column_in_slot[slot], basic_data_of(simplex, slot)
        basic[LOWER], basic[UPPER] = simplex.lower[variable], simplex.upper[variable]


@kernel
def recompute_prices(simplex: Simplex) -> None:
    """All prices, and the reduced costs of all variables: those of the basic ones show the error."""
    layout = simplex.layout
    for block in range(layout.block_count - 1, -1, -1):
        solve_prices(simplex.factor, block, simplex.cost, simplex.prices)
    for variable in range(layout.variable_count):
        simplex.reduced[variable] = simplex.cost[variable] - column_price(layout, variable, simplex.prices)


@kernel
def work_so_far(simplex: Simplex) -> int:
    return total_work(simplex)
