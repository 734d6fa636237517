"""Whether a substitution is safe, sparse enough, and keeps the tree."""

from solver_core.kernels.jit import inner
from solver_core.presolve.arithmetic import subtract
from solver_core.presolve.lines import end_of, room_needed
from solver_core.presolve.model import Model
from solver_core.presolve.thresholds import LEAST_MULTIPLIER, LEAST_REMAINDER, SHORT_LINE


@inner
def find_entry(model: Model, row: int, column: int) -> int:
    """The entry's place among the rows, or -1. The shorter of the two lines is searched."""
    by_row = model.rows.count[row] <= model.columns.count[column]
    lines, line, wanted = (model.rows, row, column) if by_row else (model.columns, column, row)
    model.work_left -= lines.count[line]
    for place in range(lines.start[line], end_of(lines, line)):
        if lines.index[place] == wanted:
            return place if by_row else int(lines.twin[place])
    return -1


@inner
def _home(model: Model, column: int) -> int:
    """The deepest block that the column touches."""
    columns, depth, home = model.columns, -1, -1
    for place in range(columns.start[column], end_of(columns, column)):
        row = columns.index[place]
        if model.depth_of_row[row] > depth:
            depth, home = model.depth_of_row[row], model.block_of_row[row]
    return home


@inner
def keeps_tree(model: Model, row: int, column: int) -> bool:
    """Whether the row's columns still lie on one chain each when they gain the rows of `column`."""
    rows, block, home = model.rows, model.block_of_row[row], _home(model, column)
    for place in range(rows.start[row], end_of(rows, row) if home != block else 0):
        other = rows.index[place]
        other_home = _home(model, other) if model.columns.count[other] <= SHORT_LINE else -1
        if other != column and other_home != block and other_home != home:
            return False
    return True


@inner
def fits(model: Model, row: int, column: int, pivot: float, most_fill: int) -> bool:
    """Whether the row can be added to the column's other rows within the limits on fill, accuracy and memory."""
    rows, columns = model.rows, model.columns
    length, height = rows.count[row], columns.count[column]
    updates = (length - 1) * (height - 1)
    if updates > min(2 * (length + height) + most_fill, model.log.spare) or model.work_left < 0:
        return False
    fill, row_room, column_room = 1 - length - height, 0, 0
    for place in range(columns.start[column], end_of(columns, column)):
        if columns.index[place] != row:
            row_room += room_needed(rows, columns.index[place], length - 2)
    for place in range(rows.start[row], end_of(rows, row)):
        other, multiplier = rows.index[place], rows.value[place] / pivot
        if other == column:
            continue
        if abs(multiplier) < LEAST_MULTIPLIER:
            return False
        column_room += room_needed(columns, other, height - 2)
        for source in range(columns.start[column], end_of(columns, column)):
            if columns.index[source] != row:
                found, change = find_entry(model, columns.index[source], other), multiplier * columns.value[source]
                left = subtract(rows.value[found], change) if found >= 0 else change
                if 0 < abs(left) < LEAST_REMAINDER * abs(change):
                    return False
                fill += 1 if found < 0 else -1 if left == 0 else 0
    has_room = rows.used + row_room <= rows.capacity and columns.used + column_room <= columns.capacity
    return bool(has_room and fill <= min(most_fill, model.saved))
