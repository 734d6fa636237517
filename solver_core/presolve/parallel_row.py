"""A row that is a multiple of another only lends it bounds."""

from solver_core.kernels.arrays import Floats, Ints
from solver_core.kernels.jit import inner, kernel
from solver_core.model.lp import BASIC
from solver_core.presolve.model import (
    PARALLEL_ROW,
    Model,
    Point,
    at_new_bound,
    carried,
    delete_row,
    live_entry,
    open_step,
    subtract,
    tighten,
)


@inner
def _ratio(model: Model, row: int, kept: int, scratch: Floats) -> float:
    """The row divided by the kept one, or 0 if it is no multiple. `scratch` is zero before and after."""
    for entry in range(model.row_start[kept], model.row_start[kept + 1]):
        scratch[model.column_of[entry]] += model.value[entry]
    first = live_entry(model, model.row_start[row])
    divisor = scratch[model.column_of[first]]
    ratio = model.value[first] / divisor if divisor != 0 else 0.0
    for entry in range(first, model.row_start[row + 1]):
        if model.value[entry] != 0 and subtract(model.value[entry], ratio * scratch[model.column_of[entry]]) != 0:
            ratio = 0.0
    for entry in range(model.row_start[kept], model.row_start[kept + 1]):
        scratch[model.column_of[entry]] = 0.0
    return float(ratio)


@inner
def _signature(model: Model, row: int, weights: Floats) -> int:
    """A number that the multiples of a row share, unless round-off parts them."""
    total, size = 0.0, 0.0
    for entry in range(model.row_start[row], model.row_start[row + 1]):
        total += model.value[entry] * weights[model.column_of[entry]]
        size += abs(model.value[entry])
    return int(abs(total) / size * 2.0**36)


@kernel
def merge_parallel_rows(model: Model, weights: Floats, scratch: Floats, table: Ints) -> None:
    """Each row is compared with one earlier row, found in `table` by its signature."""
    for row in range(model.rows):
        if model.row_count[row] < 2:
            continue
        slot = _signature(model, row, weights) % len(table)
        kept = table[slot]
        alike = kept >= 0 and model.row_count[kept] == model.row_count[row]
        ratio = _ratio(model, row, kept, scratch) if alike else 0.0
        if ratio == 0:
            table[slot] = row
            continue
        one_end, other_end = model.row_lower[row] / ratio, model.row_upper[row] / ratio
        flags = tighten(model.row_lower, model.row_upper, kept, one_end, other_end)
        if flags >= 0:
            step = open_step(model, row, kept)
            model.step_kind[step], model.step_flags[step], model.step_pivot[step] = PARALLEL_ROW, flags, ratio
            model.row_changed[kept] = True
            delete_row(model, row)


@inner
def undo_parallel_row(model: Model, point: Point, step: int) -> None:
    row, kept, ratio = model.step_row[step], model.step_column[step], model.step_pivot[step]
    point.duals[row], point.row_status[row] = 0.0, BASIC
    if at_new_bound(point.row_status[kept], model.step_flags[step]):
        point.duals[row], point.row_status[row] = point.duals[kept] / ratio, carried(point.row_status[kept], ratio)
        point.duals[kept], point.row_status[kept] = 0.0, BASIC
