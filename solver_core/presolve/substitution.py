"""A column is written in terms of the other columns of one row, and goes with that row."""

import math

from solver_core.kernels.jit import inner
from solver_core.model.lp import AT_UPPER, BASIC
from solver_core.presolve.admission import find_entry, fits, keeps_tree
from solver_core.presolve.arithmetic import subtract
from solver_core.presolve.lines import end_of, reserve, unlink
from solver_core.presolve.log import (
    SUBSTITUTION,
    Log,
    Point,
    at_new_bound,
    carried,
    open_step,
    remainder,
    save_line,
    save_term,
    side_of,
)
from solver_core.presolve.model import Model, delete_column, delete_row, shift_row, shifted, tighten
from solver_core.presolve.thresholds import HUGE_BOUND, LARGEST_SHIFT, PIVOT_RATIO, ROUND_OFF

_DIVIDER = -1  # the index of the term between the row's terms and the column's


@inner
def _reduce_entry(model: Model, row: int, column: int, change: float) -> None:
    """Subtract from an entry, which may be new. Both lines have room for it."""
    rows, columns = model.rows, model.columns
    place = find_entry(model, row, column)
    if place < 0:
        place, twin = end_of(rows, row), end_of(columns, column)
        rows.index[place], rows.value[place], rows.twin[place] = column, 0.0, twin
        columns.index[twin], columns.twin[twin] = row, place
        rows.count[row] += 1
        columns.count[column] += 1
        model.log.spare -= 1
        model.saved -= 1
    twin = rows.twin[place]
    rows.value[place] = columns.value[twin] = subtract(rows.value[place], change)
    if rows.value[place] == 0:
        unlink(rows, columns, row, place)
        unlink(columns, rows, column, twin)
        model.saved += 1


@inner
def _eliminate(model: Model, step: int, divider: int) -> None:
    """Subtract multiples of the step's row from the costs and from the other rows of its column."""
    rows, columns, log = model.rows, model.columns, model.log
    first, last, pivot, target = log.start[step], log.start[step + 1], log.pivot[step], log.value[step]
    cost = model.costs[log.line[step]]
    model.offset += cost * target / pivot
    for source in range(divider + 1, last):
        shift_row(rows, log.term_index[source], log.term_value[source] * target / pivot)
        reserve(rows, columns, log.term_index[source], divider - first)
    for term in range(first, divider):
        other, multiplier = log.term_index[term], log.term_value[term] / pivot
        if cost != 0:
            columns.noise[other] += ROUND_OFF * abs(multiplier * cost)
            model.costs[other] = shifted(columns, other, model.costs[other], multiplier * cost)
        reserve(columns, rows, other, last - divider - 1)
        for source in range(divider + 1, last):
            _reduce_entry(model, log.term_index[source], other, multiplier * log.term_value[source])


@inner
def substitute(model: Model, row: int, place: int, side: int, lower: float, upper: float, most_fill: int) -> bool:
    """Substitute the column at a place of a measured row, if that is admitted.

    `side` is the bound at which an inequality holds, or 0. `lower` and `upper` are the bounds that the column still
    needs. They go to the row's other column, so they may be finite only in a row of two entries.
    """
    rows, columns, log = model.rows, model.columns, model.log
    column, pivot = rows.index[place], rows.value[place]
    target = rows.upper[row] if side == AT_UPPER else rows.lower[row]
    if abs(model.costs[column]) * model.largest[row] >= LARGEST_SHIFT * abs(pivot):
        return False
    if columns.count[column] > 1:
        if abs(target) >= HUGE_BOUND * abs(pivot) or (model.has_tree and not keeps_tree(model, row, column)):
            return False
        if not fits(model, row, column, pivot, most_fill):
            return False
    flags = 0
    if lower > -math.inf or upper < math.inf:
        kept = 2 * rows.start[row] + 1 - place
        partner = rows.value[kept]
        if abs(partner) < PIVOT_RATIO * abs(pivot) and columns.count[column] > 1:
            return False
        one_end, other_end = subtract(target, pivot * lower) / partner, subtract(target, pivot * upper) / partner
        noise = (rows.noise[row] + ROUND_OFF * abs(target)) / abs(partner)
        flags = tighten(columns, rows.index[kept], one_end, other_end, noise)
        if flags < 0:
            return False
    step = open_step(log, SUBSTITUTION, column, row, pivot, target)
    log.flags[step], log.side[step] = flags, side
    save_line(log, rows, row, column)
    divider = log.start[step + 1]
    save_term(log, _DIVIDER, 0.0)
    save_line(log, columns, column, row)
    delete_column(model, column)
    delete_row(model, row)
    _eliminate(model, step, divider)
    return True


@inner
def undo_substitution(log: Log, point: Point, step: int) -> None:
    column, row, pivot = log.line[step], log.partner[step], log.pivot[step]
    first = divider = int(log.start[step])
    while log.term_index[divider] != _DIVIDER:
        divider += 1
    point.x[column] = remainder(log, point.bound_weight * log.value[step], first, divider, point.x) / pivot
    dual = remainder(log, point.cost_weight * log.costs[column], divider + 1, log.start[step + 1], point.duals) / pivot
    kept, partner = log.term_index[first], log.term_value[first]
    if log.flags[step] and at_new_bound(point.column_status[kept], log.flags[step]):
        dual = subtract(dual, -point.reduced[kept] / partner)
        point.reduced[column] = -pivot * point.reduced[kept] / partner
        point.column_status[column] = carried(point.column_status[kept], -pivot / partner)
        point.reduced[kept], point.column_status[kept] = 0.0, BASIC
    point.duals[row], point.row_status[row] = dual, log.side[step] if log.side[step] else side_of(dual)
