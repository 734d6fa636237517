"""A column whose bounds are missing or implied is substituted through an equation, or an inequality that must bind."""

import math

from solver_core.kernels.jit import inner
from solver_core.model.lp import AT_LOWER, AT_UPPER
from solver_core.presolve.lines import end_of
from solver_core.presolve.model import FREE_ABOVE, FREE_BELOW, IN_DOUBLETON, UNTRIED, Model
from solver_core.presolve.ranges import implied_sides, needed_bounds, reduced_cost_range
from solver_core.presolve.substitution import substitute
from solver_core.presolve.thresholds import (
    HUGE_BOUND,
    LONGEST_INEQUALITY_COLUMN,
    LONGEST_PIVOT_ROW,
    PIVOT_RATIO,
    SPREAD_PIVOT_RATIO,
)


@inner
def _binding_side(model: Model, row: int, column: int, pivot: float, lower: float, upper: float) -> int:
    """The side that an inequality's dual is bound to ask for, given the bounds that the column needs; or -1."""
    has_floor, has_ceiling = abs(model.rows.lower[row]) < HUGE_BOUND, abs(model.rows.upper[row]) < HUGE_BOUND
    at_floor, at_ceiling = model.dual_lower[row] > 0, model.dual_upper[row] < 0
    if model.columns.count[column] <= LONGEST_INEQUALITY_COLUMN:
        # Without a lower bound the reduced cost is at most 0, so that pivot * dual >= least.
        least, most = reduced_cost_range(model, column, row, False)
        falls, rises = least >= 0 and math.isinf(lower), most <= 0 and math.isinf(upper)
        at_floor, at_ceiling = (
            at_floor or (falls if pivot > 0 else rises),
            at_ceiling or (rises if pivot > 0 else falls),
        )
    return AT_LOWER if at_floor and has_floor else AT_UPPER if at_ceiling and has_ceiling else -1


@inner
def hint_columns(model: Model, row: int) -> None:
    """Note what a measured row does for its columns, so that few of them need a closer look."""
    rows, columns = model.rows, model.columns
    hints = UNTRIED | IN_DOUBLETON if rows.count[row] == 2 else UNTRIED
    # An inequality may turn out to bind on either side, and then implies what that equation does.
    floor = rows.upper[row] if rows.upper[row] < math.inf else rows.lower[row]
    ceiling = rows.lower[row] if rows.lower[row] > -math.inf else floor
    lifts, caps = model.open_above[row] <= 1, model.open_below[row] <= 1
    for place in range(rows.start[row], end_of(rows, row)):
        column, value = rows.index[place], rows.value[place]
        below, above = (lifts, caps) if value > 0 else (caps, lifts)
        model.hints[column] |= hints
        if (below and columns.lower[column] > -math.inf) or (above and columns.upper[column] < math.inf):
            model.hints[column] |= implied_sides(model, row, column, value, floor, ceiling)


@inner
def may_be_free(model: Model, column: int) -> bool:
    hints = model.hints[column]
    below = hints & FREE_BELOW != 0 or model.columns.lower[column] == -math.inf
    above = hints & FREE_ABOVE != 0 or model.columns.upper[column] == math.inf
    return bool((below or above) if hints & IN_DOUBLETON else (below and above))


@inner
def reduce_free_column(model: Model, column: int, most_fill: int) -> bool:
    """Substitute through the shortest fit row. Returns whether there was one that a higher limit on fill may admit."""
    rows, columns = model.rows, model.columns
    lower, upper = needed_bounds(model, column)
    if not (math.isinf(lower) or math.isinf(upper)):
        return False
    is_singleton = columns.count[column] == 1
    needed = (0 if math.isinf(lower) else FREE_BELOW) | (0 if math.isinf(upper) else FREE_ABOVE)
    # No error in the row can push a singleton out of bounds that it does not have.
    takes_any_pivot = is_singleton and math.isinf(columns.lower[column]) and math.isinf(columns.upper[column])
    best, best_side, longest = -1, -1, columns.size if is_singleton else LONGEST_PIVOT_ROW
    for place in range(columns.start[column], end_of(columns, column)):
        row, pivot = columns.index[place], columns.value[place]
        ratio = PIVOT_RATIO if is_singleton or rows.count[row] == 2 else SPREAD_PIVOT_RATIO
        if not 2 <= rows.count[row] <= longest or rows.stale[row]:
            continue
        if not takes_any_pivot and abs(pivot) < ratio * model.largest[row]:
            continue
        side = 0 if rows.lower[row] == rows.upper[row] else _binding_side(model, row, column, pivot, lower, upper)
        if side >= 0 and needed and rows.count[row] > 2:
            target = rows.upper[row] if side == AT_UPPER else rows.lower[row]
            side = side if needed & implied_sides(model, row, column, pivot, target, target) else -1
        if side >= 0:
            best, best_side, longest = place, side, rows.count[row] - 1
    if best < 0:
        return False
    if rows.count[columns.index[best]] > 2:
        lower, upper = -math.inf, math.inf
    return not substitute(model, columns.index[best], columns.twin[best], best_side, lower, upper, most_fill)
