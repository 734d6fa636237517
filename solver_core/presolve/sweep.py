"""Chooses a reduction for each row and column that changed, and replays the log backwards."""

import math

from solver_core.kernels.jit import inner, kernel
from solver_core.presolve.doubleton import reduce_doubleton, undo_doubleton
from solver_core.presolve.fixed_column import reduce_column, undo_fix_column
from solver_core.presolve.forcing_row import force_row, undo_forcing_row
from solver_core.presolve.model import (
    DOUBLETON,
    DROP_ROW,
    FIX_COLUMN,
    FORCING_ROW,
    PIVOT_RATIO,
    REMOVED,
    SINGLETON_ROW,
    SLACK_COLUMN,
    Model,
    Point,
    subtract,
)
from solver_core.presolve.parallel_row import undo_parallel_row
from solver_core.presolve.redundant_row import drop_row, undo_drop_row
from solver_core.presolve.singleton_column import remove_slack, undo_slack
from solver_core.presolve.singleton_row import reduce_singleton_row, undo_singleton_row


@inner
def _activity_range(model: Model, row: int, skipped: int) -> tuple[float, float]:
    """The least and the greatest activity within the column bounds, without one entry."""
    least = most = 0.0
    for entry in range(model.row_start[row], model.row_start[row + 1]):
        value, column = model.value[entry], model.column_of[entry]
        if value != 0 and entry != skipped:
            one_end, other_end = value * model.lower[column], value * model.upper[column]
            least, most = least + min(one_end, other_end), most + max(one_end, other_end)
            if math.isinf(least) and math.isinf(most):
                break
    return least, most


@inner
def _best_singleton(model: Model, row: int) -> int:
    """The entry of the singleton column with the widest reach, if it is a safe pivot; else -1."""
    best, widest, largest = -1, 0.0, 0.0
    for entry in range(model.row_start[row], model.row_start[row + 1]):
        size, column = abs(model.value[entry]), model.column_of[entry]
        largest = max(largest, size)
        if size != 0 and model.column_count[column] == 1:
            reach = size * (model.upper[column] - model.lower[column])
            if reach > widest:
                best, widest = entry, reach
    return best if best >= 0 and abs(model.value[best]) >= PIVOT_RATIO * largest else -1


@inner
def _reduce_singleton_column(model: Model, row: int, entry: int) -> None:
    column, pivot = model.column_of[entry], model.value[entry]
    floor, ceiling, dual = model.row_lower[row], model.row_upper[row], model.costs[column] / pivot
    target = floor if dual > 0 or (dual == 0 and math.isfinite(floor)) else ceiling
    if math.isinf(target):
        return
    least, most = _activity_range(model, row, entry)
    one_end, other_end = (target - least) / pivot, (target - most) / pivot
    if model.lower[column] <= min(one_end, other_end) and max(one_end, other_end) <= model.upper[column]:
        remove_slack(model, entry, target)  # implied free: the row's dual is known, and it holds at `target`
        drop_row(model, row)
    elif floor == ceiling and (dual == 0 or model.row_count[row] == 2):
        # A costly slack stays in a longer row: it may be a penalty that would swamp the other costs.
        remove_slack(model, entry, target)


@inner
def _reduce_row(model: Model, row: int) -> None:
    floor, ceiling, count = model.row_lower[row], model.row_upper[row], model.row_count[row]
    if count == 1:
        reduce_singleton_row(model, row)
        return
    least, most = _activity_range(model, row, -1)
    if subtract(least, floor) >= 0 or math.isinf(floor):
        if subtract(most, ceiling) <= 0 or math.isinf(ceiling):
            drop_row(model, row)
            return
    if subtract(most, floor) == 0:
        force_row(model, row, 1.0)
    elif subtract(least, ceiling) == 0:
        force_row(model, row, -1.0)
    else:
        entry = _best_singleton(model, row)
        if entry >= 0:
            _reduce_singleton_column(model, row, entry)
        elif count == 2 and floor == ceiling:
            reduce_doubleton(model, row)


@kernel
def link_columns(model: Model) -> None:
    for row in range(model.rows - 1, -1, -1):
        for entry in range(model.row_start[row], model.row_start[row + 1]):
            column = model.column_of[entry]
            model.row_of[entry] = row
            model.next_in_column[entry], model.first_in_column[column] = model.first_in_column[column], entry


@kernel
def sweep(model: Model, wake_rows: bool) -> None:
    """One pass over what changed. With `wake_rows`, a column that changed has its rows looked at again."""
    for column in range(model.columns):
        if model.column_changed[column] and model.column_count[column] != REMOVED:
            model.column_changed[column] = False
            reduce_column(model, column)
            entry = int(model.first_in_column[column]) if wake_rows else -1
            while entry >= 0:
                model.row_changed[model.row_of[entry]] = True
                entry = model.next_in_column[entry]
    for row in range(model.rows):
        if model.row_changed[row] and model.row_count[row] != REMOVED:
            if model.step_start[model.steps] > model.term_capacity:
                return
            model.row_changed[row] = False
            _reduce_row(model, row)


@kernel
def undo_steps(model: Model, point: Point) -> None:
    for step in range(model.steps - 1, -1, -1):
        kind = model.step_kind[step]
        if kind == DROP_ROW:
            undo_drop_row(model, point, step)
        elif kind == FIX_COLUMN:
            undo_fix_column(model, point, step)
        elif kind == SINGLETON_ROW:
            undo_singleton_row(model, point, step)
        elif kind == FORCING_ROW:
            undo_forcing_row(model, point, step)
        elif kind == SLACK_COLUMN:
            undo_slack(model, point, step)
        elif kind == DOUBLETON:
            undo_doubleton(model, point, step)
        else:
            undo_parallel_row(model, point, step)
