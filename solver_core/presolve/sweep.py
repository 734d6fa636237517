"""Chooses a reduction for each row and column that changed."""

import math

from solver_core.kernels.jit import inner, kernel
from solver_core.presolve.arithmetic import exceeds
from solver_core.presolve.dominated_column import reduce_dominated_column
from solver_core.presolve.doubleton import reduce_doubleton
from solver_core.presolve.forcing_row import force_row
from solver_core.presolve.free_column import hint_columns, may_be_free, reduce_free_column
from solver_core.presolve.lines import DEFERRED, REMOVED, dequeue, end_of, enqueue, wake
from solver_core.presolve.model import UNTRIED, Model, touch_row
from solver_core.presolve.ranges import measure_row
from solver_core.presolve.redundant_row import drop_row
from solver_core.presolve.singleton_column import remove_slack
from solver_core.presolve.singleton_row import reduce_singleton_row


@inner
def _reduce_row(model: Model, row: int) -> None:
    rows, columns = model.rows, model.columns
    has_singleton = measure_row(model, row)
    floor, ceiling, noise = rows.lower[row], rows.upper[row], rows.noise[row]
    least = -math.inf if model.open_below[row] else model.least[row]
    most = math.inf if model.open_above[row] else model.most[row]
    needs_floor, needs_ceiling = exceeds(floor, least, noise), exceeds(most, ceiling, noise)
    at_most = needs_floor and not exceeds(most, floor, noise) and not exceeds(floor, most, noise)
    at_least = needs_ceiling and not exceeds(least, ceiling, noise) and not exceeds(ceiling, least, noise)
    model.is_contradicted |= exceeds(floor, most, noise) or exceeds(least, ceiling, noise)
    if not (needs_floor or needs_ceiling):
        drop_row(model, row)
    elif at_most or at_least:
        force_row(model, row, 1.0 if at_most else -1.0)
    elif not (floor == ceiling and rows.count[row] == 2 and reduce_doubleton(model, row)):
        if floor < ceiling:  # a side that cannot bind would only hide the sign of the dual
            rows.lower[row], rows.upper[row] = (
                floor if needs_floor else -math.inf,
                ceiling if needs_ceiling else math.inf,
            )
        elif has_singleton and remove_slack(model, row):
            return
        has_new_sign = floor < ceiling and (rows.lower[row] != floor or rows.upper[row] != ceiling)
        if has_new_sign:
            measure_row(model, row)
        hint_columns(model, row)
        if has_singleton or has_new_sign:  # the dual may have new bounds
            for place in range(rows.start[row], end_of(rows, row)):
                wake(columns, rows.index[place])


@inner
def _reduce_column(model: Model, column: int) -> None:
    columns = model.columns
    model.hints[column] |= UNTRIED
    reduce_dominated_column(model, column)
    if columns.stale[column]:
        columns.stale[column] = False
        for place in range(columns.start[column], end_of(columns, column)):
            touch_row(model.rows, columns.index[place])


@kernel
def sweep(model: Model, most_fill: int, fill_will_rise: bool) -> None:
    """Look at every line that changed, until no short one is left; then try to substitute the other columns."""
    rows, columns = model.rows, model.columns
    for row in range(rows.size):
        if rows.state[row] == DEFERRED and rows.count[row] != REMOVED:
            enqueue(rows, row)
            # Bounds that were written as rows go first, since all else depends on them.
            if rows.count[row] == 1:
                reduce_singleton_row(model, row)
    for column in range(columns.size):
        if columns.state[column] == DEFERRED and columns.count[column] != REMOVED:
            enqueue(columns, column)
    while rows.waiting or columns.waiting:
        while rows.waiting:
            row = dequeue(rows)
            if rows.count[row] == 1:
                reduce_singleton_row(model, row)
            elif rows.count[row] != REMOVED:
                _reduce_row(model, row)
        while columns.waiting:
            column = dequeue(columns)
            if columns.count[column] != REMOVED:
                _reduce_column(model, column)
            if columns.count[column] == 1 and may_be_free(model, column):
                reduce_free_column(model, column, 0)
    for column in range(columns.size):
        if columns.count[column] > 1 and model.hints[column] & UNTRIED:
            if not (may_be_free(model, column) and reduce_free_column(model, column, most_fill) and fill_will_rise):
                model.hints[column] &= ~UNTRIED
