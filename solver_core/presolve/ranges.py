"""What the bounds imply: the ranges of activities, of duals and of reduced costs.

A row's `least` and `most` sum the finite ends of its terms; `open_below` and `open_above` count the others. Column
bounds only tighten while a row's entries stay, so ranges that missed a new bound are merely too wide.
"""

import math

from solver_core.kernels.jit import inner
from solver_core.presolve.arithmetic import exceeds, subtract
from solver_core.presolve.lines import Lines, end_of
from solver_core.presolve.model import FREE_ABOVE, FREE_BELOW, Model
from solver_core.presolve.thresholds import HUGE_BOUND, PIVOT_RATIO, ROUND_OFF, SHORT_LINE


@inner
def _term_range(columns: Lines, column: int, value: float) -> tuple[float, float]:
    lower, upper = columns.lower[column], columns.upper[column]
    one_end = value * (lower if lower > -HUGE_BOUND else -math.inf)
    other_end = value * (upper if upper < HUGE_BOUND else math.inf)
    return min(one_end, other_end), max(one_end, other_end)


@inner
def _dual_signs(rows: Lines, row: int) -> tuple[float, float]:
    return 0.0 if rows.upper[row] == math.inf else -math.inf, 0.0 if rows.lower[row] == -math.inf else math.inf


@inner
def measure_row(model: Model, row: int) -> bool:
    """Bring the row's ranges up to date. Returns whether it has a singleton column."""
    rows, columns = model.rows, model.columns
    least = most = least_terms = most_terms = largest = 0.0
    below = above = singletons = 0
    for place in range(rows.start[row], end_of(rows, row)):
        column, value = rows.index[place], rows.value[place]
        low, high = _term_range(columns, column, value)
        below, above = below + (low == -math.inf), above + (high == math.inf)
        low, high = low if low > -math.inf else 0.0, high if high < math.inf else 0.0
        least, most, least_terms, most_terms = least + low, most + high, least_terms + abs(low), most_terms + abs(high)
        largest, singletons = max(largest, abs(value)), singletons + (columns.count[column] == 1)
    model.least[row] = least if abs(least) > ROUND_OFF * least_terms else 0.0
    model.most[row] = most if abs(most) > ROUND_OFF * most_terms else 0.0
    model.open_below[row], model.open_above[row], model.largest[row] = below, above, largest
    # A singleton column that lacks a bound has a reduced cost of one sign, which bounds the row's dual.
    dual_lower, dual_upper = _dual_signs(rows, row)
    for place in range(rows.start[row], end_of(rows, row) if singletons else 0):
        column, value = rows.index[place], rows.value[place]
        if columns.count[column] == 1 and abs(value) >= PIVOT_RATIO * largest:
            if math.isinf(columns.upper[column] if value > 0 else columns.lower[column]):
                dual_upper = min(dual_upper, model.costs[column] / value)
            if math.isinf(columns.lower[column] if value > 0 else columns.upper[column]):
                dual_lower = max(dual_lower, model.costs[column] / value)
    model.dual_lower[row], model.dual_upper[row], rows.stale[row] = dual_lower, dual_upper, False
    return singletons > 0


@inner
def reduced_cost_range(model: Model, column: int, skipped: int, by_signs: bool) -> tuple[float, float]:
    """The range without the term of row `skipped`. With `by_signs`, singleton columns do not bound the duals."""
    rows, columns = model.rows, model.columns
    least = most = model.costs[column]
    for place in range(columns.start[column], end_of(columns, column)):
        row, value = columns.index[place], columns.value[place]
        if row != skipped:
            low, high = model.dual_lower[row], model.dual_upper[row]
            if by_signs or rows.stale[row]:
                low, high = _dual_signs(rows, row)
            least = subtract(least, value * (high if value > 0 else low))
            most = subtract(most, value * (low if value > 0 else high))
            if least == -math.inf and most == math.inf:
                break
    return least, most


@inner
def _implies(limit: float, total: float, open_ends: int, own_end: float, bound: float, noise: float) -> bool:
    """Whether `term + rest >= limit` gives `term >= bound`. `total` and `open_ends` include the term's `own_end`."""
    is_open = own_end == math.inf
    if open_ends > is_open or limit <= -HUGE_BOUND:
        return False
    rest = total if is_open else subtract(total, own_end)
    return not exceeds(subtract(bound, -rest), limit, noise)


@inner
def implied_sides(model: Model, row: int, column: int, value: float, row_lower: float, row_upper: float) -> int:
    """Which of the column's finite bounds a measured row implies, if it has the given bounds."""
    rows, columns = model.rows, model.columns
    # Through a small entry, the row's tolerance would be a large error in the column.
    if abs(value) < PIVOT_RATIO * model.largest[row]:
        return 0
    low, high = _term_range(columns, column, value)
    one_end, other_end = value * columns.lower[column], value * columns.upper[column]
    floor, ceiling, noise, sides = min(one_end, other_end), max(one_end, other_end), rows.noise[row], 0
    if floor > -math.inf and _implies(row_lower, model.most[row], model.open_above[row], high, floor, noise):
        sides |= FREE_BELOW if value > 0 else FREE_ABOVE
    if ceiling < math.inf and _implies(-row_upper, -model.least[row], model.open_below[row], -low, -ceiling, noise):
        sides |= FREE_ABOVE if value > 0 else FREE_BELOW
    return sides


@inner
def needed_bounds(model: Model, column: int) -> tuple[float, float]:
    """The column's bounds, without those that a row implies. This measures its short rows."""
    rows, columns, sides = model.rows, model.columns, 0
    for place in range(columns.start[column], end_of(columns, column)):
        row = columns.index[place]
        if rows.stale[row] and rows.count[row] <= SHORT_LINE:
            measure_row(model, row)
        if not rows.stale[row]:
            sides |= implied_sides(model, row, column, columns.value[place], rows.lower[row], rows.upper[row])
    lower = -math.inf if sides & FREE_BELOW else columns.lower[column]
    return lower, math.inf if sides & FREE_ABOVE else columns.upper[column]
