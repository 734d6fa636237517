"""The problem while it shrinks, and the log from which each step is undone."""

from solver_core.kernels.arrays import Codes, Flags, Floats, Ints
from solver_core.kernels.jit import inner
from solver_core.kernels.record import Record
from solver_core.model.lp import AT_LOWER, AT_UPPER

ROUND_OFF = 1e-13  # a sum this small against its terms is zero
PIVOT_RATIO = 1e-3  # the least pivot, against the largest entry of its row
REMOVED = -1  # the count of a row or column that is gone
DROP_ROW, FIX_COLUMN, SINGLETON_ROW, FORCING_ROW, SLACK_COLUMN, DOUBLETON, PARALLEL_ROW = range(7)
NEW_LOWER, NEW_UPPER = 1, 2  # flags: which bounds a step tightened


class Model(Record):
    """An entry never changes its row, and is deleted by zeroing it. Columns are linked lists, ended by -1."""

    rows: int
    columns: int
    value: Floats
    row_of: Ints
    column_of: Ints
    row_start: Ints  # the entries are stored row by row
    first_in_column: Ints
    next_in_column: Ints
    row_count: Ints
    column_count: Ints
    row_changed: Flags
    column_changed: Flags
    entry_in_row: Ints  # scratch, -1 between uses
    costs: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    offset: float
    has_tree: int
    block_of_row: Ints
    depth_of_row: Ints
    # The log. Step s saved the terms from step_start[s] to step_start[s + 1].
    steps: int
    step_kind: Codes
    step_flags: Codes
    step_row: Ints
    step_column: Ints
    step_pivot: Floats
    step_cost: Floats
    step_value: Floats
    step_start: Ints
    term_capacity: int
    term_index: Ints
    term_value: Floats


class Point(Record):
    """An answer while it grows. A nonbasic variable with equal bounds has the status that its dual's sign asks."""

    x: Floats
    duals: Floats
    reduced: Floats
    column_status: Codes
    row_status: Codes
    cost_weight: float  # 0 for a Farkas vector: the duals of the problem without costs
    bound_weight: float  # 0 for a ray: a point of the problem whose finite bounds are zero


@inner
def subtract(left: float, right: float) -> float:
    """The difference, or exactly zero where only round-off is left."""
    difference = left - right
    return 0.0 if abs(difference) < ROUND_OFF * abs(right) else difference


@inner
def side_of(dual: float) -> int:
    return AT_LOWER if dual >= 0 else AT_UPPER


@inner
def carried(status: int, factor: float) -> int:
    """The status of a multiple of a variable."""
    if factor < 0 and status in (AT_LOWER, AT_UPPER):
        return AT_LOWER + AT_UPPER - status
    return status


@inner
def at_new_bound(status: int, flags: int) -> bool:
    return (status == AT_LOWER and flags & NEW_LOWER != 0) or (status == AT_UPPER and flags & NEW_UPPER != 0)


@inner
def tighten(lower: Floats, upper: Floats, index: int, one_end: float, other_end: float) -> int:
    """Intersect bounds with an interval. Returns the flags, or -1 with nothing changed if they do not meet."""
    least, most = min(one_end, other_end), max(one_end, other_end)
    if subtract(least, upper[index]) > 0 or subtract(most, lower[index]) < 0:
        return -1
    flags = 0
    if least > lower[index]:
        lower[index] = min(least, upper[index])
        flags |= NEW_LOWER
    if most < upper[index]:
        upper[index] = max(most, lower[index])
        flags |= NEW_UPPER
    return flags


@inner
def open_step(model: Model, row: int, column: int) -> int:
    step = model.steps
    model.steps += 1
    model.step_row[step], model.step_column[step] = row, column
    model.step_start[step + 1] = model.step_start[step]
    return step


@inner
def save_term(model: Model, index: int, value: float) -> None:
    term = model.step_start[model.steps]
    model.term_index[term], model.term_value[term] = index, value
    model.step_start[model.steps] += 1


@inner
def saved_sum(model: Model, first: int, step: int, vector: Floats) -> float:
    """The product of a vector with a step's terms, from `first` on."""
    total = 0.0
    for term in range(first, model.step_start[step + 1]):
        total = subtract(total, -model.term_value[term] * vector[model.term_index[term]])
    return total


@inner
def delete_entry(model: Model, entry: int) -> None:
    row, column = model.row_of[entry], model.column_of[entry]
    model.value[entry] = 0.0
    model.row_count[row] -= 1
    model.column_count[column] -= 1
    model.row_changed[row] = model.column_changed[column] = True


@inner
def delete_row(model: Model, row: int) -> None:
    for entry in range(model.row_start[row], model.row_start[row + 1]):
        if model.value[entry] != 0:
            delete_entry(model, entry)
    model.row_count[row] = REMOVED


@inner
def shift_row(model: Model, row: int, amount: float) -> None:
    """Move a constant from a row's activity into its bounds."""
    model.row_lower[row] = subtract(model.row_lower[row], amount)
    model.row_upper[row] = subtract(model.row_upper[row], amount)


@inner
def live_entry(model: Model, entry: int) -> int:
    """The first entry, from this one on in the order of storage, that is not deleted. There must be one."""
    while model.value[entry] == 0:
        entry += 1
    return entry
