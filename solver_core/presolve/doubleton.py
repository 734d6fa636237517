"""An equation of two columns: one is written in terms of the other, which takes over its entries."""

from solver_core.kernels.jit import inner
from solver_core.model.lp import BASIC
from solver_core.presolve.model import (
    DOUBLETON,
    PIVOT_RATIO,
    REMOVED,
    Model,
    Point,
    at_new_bound,
    carried,
    delete_entry,
    delete_row,
    live_entry,
    open_step,
    save_term,
    saved_sum,
    shift_row,
    side_of,
    subtract,
    tighten,
)

LONGEST_COLUMN = 64  # longer columns link blocks, and scanning them again and again would not be linear


@inner
def _home(model: Model, column: int) -> int:
    """The deepest block that the column touches."""
    entry, depth, home = int(model.first_in_column[column]), -1, -1
    while entry >= 0:
        row = model.row_of[entry]
        if model.value[entry] != 0 and model.depth_of_row[row] > depth:
            depth, home = model.depth_of_row[row], model.block_of_row[row]
        entry = model.next_in_column[entry]
    return home


@inner
def _keeps_blocks(model: Model, row: int, gone: int, kept: int) -> bool:
    if not model.has_tree:
        # One moved entry can at worst make its row a linking row in place of the equation.
        return bool(model.column_count[gone] <= 2)
    one, other, block = _home(model, gone), _home(model, kept), model.block_of_row[row]
    return bool(one == other or block in (one, other))


@inner
def _mark(model: Model, column: int, marking: bool) -> None:
    """Note, or forget, the column's entry in each row; unlink its deleted entries on the way."""
    entry = int(model.first_in_column[column])
    model.first_in_column[column] = -1
    while entry >= 0:
        following = model.next_in_column[entry]
        model.entry_in_row[model.row_of[entry]] = -1 if not marking or model.value[entry] == 0 else entry
        if model.value[entry] != 0:
            model.next_in_column[entry], model.first_in_column[column] = model.first_in_column[column], entry
        entry = following


@inner
def _merge(model: Model, gone: int, kept: int, slope: float, constant: float) -> None:
    """Put `constant + slope * kept` for `gone` in every row."""
    _mark(model, kept, slope != 0)
    entry = int(model.first_in_column[gone])
    while entry >= 0:
        following, row, value = model.next_in_column[entry], model.row_of[entry], model.value[entry]
        if value != 0:
            save_term(model, row, value)
            shift_row(model, row, value * constant)
            model.row_changed[row] = True
            twin = model.entry_in_row[row]
            if twin >= 0:
                delete_entry(model, entry)
                model.value[twin] = subtract(model.value[twin], -slope * value)
                if model.value[twin] == 0:
                    delete_entry(model, int(twin))
            else:
                model.value[entry], model.column_of[entry] = slope * value, kept
                model.next_in_column[entry], model.first_in_column[kept] = model.first_in_column[kept], entry
                model.column_count[kept] += 1
        entry = following
    _mark(model, kept, slope == 0)
    model.column_count[gone] = REMOVED


@inner
def reduce_doubleton(model: Model, row: int) -> None:
    first = live_entry(model, model.row_start[row])
    second = live_entry(model, first + 1)
    if model.column_count[model.column_of[first]] > model.column_count[model.column_of[second]]:
        first, second = second, first
    gone, kept = model.column_of[first], model.column_of[second]
    pivot, partner, target = model.value[first], model.value[second], model.row_lower[row]
    if model.column_count[kept] > LONGEST_COLUMN or not PIVOT_RATIO <= abs(pivot / partner) <= 1 / PIVOT_RATIO:
        return
    if model.lower[gone] == model.upper[gone] or not _keeps_blocks(model, row, gone, kept):
        return
    one_end = subtract(target, pivot * model.lower[gone]) / partner
    other_end = subtract(target, pivot * model.upper[gone]) / partner
    flags = tighten(model.lower, model.upper, kept, one_end, other_end)
    if flags < 0:
        return
    step = open_step(model, row, gone)
    model.step_kind[step], model.step_flags[step] = DOUBLETON, flags
    model.step_pivot[step], model.step_value[step] = pivot, target
    save_term(model, kept, partner)
    delete_row(model, row)
    _merge(model, gone, kept, -partner / pivot, target / pivot)
    model.costs[kept] = subtract(model.costs[kept], model.costs[gone] * partner / pivot)
    model.offset += model.costs[gone] * target / pivot


@inner
def undo_doubleton(model: Model, point: Point, step: int) -> None:
    row, gone, pivot = model.step_row[step], model.step_column[step], model.step_pivot[step]
    first = model.step_start[step]
    kept, partner = model.term_index[first], model.term_value[first]
    point.x[gone] = subtract(point.bound_weight * model.step_value[step], partner * point.x[kept]) / pivot
    dual = subtract(point.cost_weight * model.costs[gone], saved_sum(model, first + 1, step, point.duals)) / pivot
    point.reduced[gone], point.column_status[gone] = 0.0, BASIC
    if at_new_bound(point.column_status[kept], model.step_flags[step]):
        dual = subtract(dual, -point.reduced[kept] / partner)
        point.reduced[gone] = -pivot * point.reduced[kept] / partner
        point.column_status[gone] = carried(point.column_status[kept], -pivot / partner)
        point.reduced[kept], point.column_status[kept] = 0.0, BASIC
    point.duals[row], point.row_status[row] = dual, side_of(dual)
