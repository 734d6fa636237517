"""The problem while it shrinks, and the changes that the reductions make to it."""

from solver_core.kernels.arrays import Codes, Floats, Ints
from solver_core.kernels.jit import inner
from solver_core.kernels.record import Record
from solver_core.presolve.arithmetic import exceeds
from solver_core.presolve.lines import REMOVED, Lines, end_of, unlink, wake
from solver_core.presolve.log import NEW_LOWER, NEW_UPPER, Log
from solver_core.presolve.thresholds import LARGEST_SHIFT, ROUND_OFF

# Hints on a column. They only choose what is tried, so they may be out of date.
FREE_BELOW, FREE_ABOVE = 1, 2  # a row implied the bound
IN_DOUBLETON = 4  # it was in a row of two entries
UNTRIED = 8  # it or one of its rows changed since its substitution was last tried


class Model(Record):
    """Each reduction relies only on the problem as it stands, and so each can be undone by itself."""

    rows: Lines
    columns: Lines
    costs: Floats
    offset: float
    log: Log
    # The ranges of each row that is not stale: see ranges.py.
    least: Floats
    most: Floats
    open_below: Ints
    open_above: Ints
    largest: Floats
    dual_lower: Floats
    dual_upper: Floats
    hints: Codes
    saved: int  # the nonzeros removed, less those added
    work_left: int
    is_contradicted: int  # whether some row was seen to be out of its bounds' reach
    has_tree: int
    block_of_row: Ints
    depth_of_row: Ints


@inner
def touch_row(rows: Lines, row: int) -> None:
    rows.stale[row] = True
    wake(rows, row)


@inner
def delete_row(model: Model, row: int) -> None:
    rows, columns = model.rows, model.columns
    for place in range(rows.start[row], end_of(rows, row)):
        column = rows.index[place]
        unlink(columns, rows, column, rows.twin[place])
        wake(columns, column)
        if columns.count[column] == 1:
            touch_row(rows, columns.index[columns.start[column]])
    model.saved += rows.count[row]
    rows.count[row] = REMOVED


@inner
def delete_column(model: Model, column: int) -> None:
    rows, columns = model.rows, model.columns
    for place in range(columns.start[column], end_of(columns, column)):
        unlink(rows, columns, columns.index[place], columns.twin[place])
        touch_row(rows, columns.index[place])
    model.saved += columns.count[column]
    columns.count[column] = REMOVED


@inner
def shifted(lines: Lines, line: int, value: float, amount: float) -> float:
    """`value - amount`, or zero if that is within the round-off of all the line's shifts."""
    difference = value - amount
    return 0.0 if abs(difference) <= lines.noise[line] else difference


@inner
def shift_row(rows: Lines, row: int, amount: float) -> None:
    """Move a constant from a row's activity into its bounds."""
    if amount != 0:
        rows.noise[row] += ROUND_OFF * abs(amount)
        rows.lower[row] = shifted(rows, row, rows.lower[row], amount)
        rows.upper[row] = shifted(rows, row, rows.upper[row], amount)


@inner
def tighten(lines: Lines, line: int, one_end: float, other_end: float, noise: float) -> int:
    """Intersect a line's bounds with an interval. Returns the flags, or -1 with nothing changed."""
    least, most = min(one_end, other_end), max(one_end, other_end)
    if exceeds(least, lines.upper[line], noise) or exceeds(lines.lower[line], most, noise):
        return -1
    if least >= LARGEST_SHIFT or most <= -LARGEST_SHIFT:
        return -1
    flags = 0
    if least > lines.lower[line]:
        lines.lower[line] = least if exceeds(lines.upper[line], least, 0.0) else lines.upper[line]
        flags |= NEW_LOWER
    if most < lines.upper[line]:
        lines.upper[line] = most if exceeds(most, lines.lower[line], 0.0) else lines.lower[line]
        flags |= NEW_UPPER
    if flags:
        lines.stale[line] = True
        wake(lines, line)
    return flags
