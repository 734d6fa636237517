"""The rows, or the columns, of a matrix that changes, and the queue of those that must be looked at again."""

from solver_core.kernels.arrays import Codes, Flags, Floats, Ints
from solver_core.kernels.jit import inner
from solver_core.kernels.record import Record
from solver_core.presolve.thresholds import SHORT_LINE

REMOVED = -1  # the count of a line that is gone
DEFERRED, QUEUED, IDLE = range(3)  # a deferred line waits for the next sweep


class Lines(Record):
    """Each line's entries stand together in a pool, in no order. The crossing lines hold every entry once more."""

    size: int
    start: Ints
    count: Ints
    room: Ints
    index: Ints  # the crossing line
    value: Floats
    twin: Ints  # the entry's place in the pool of the crossing lines
    used: int
    capacity: int
    lower: Floats
    upper: Floats
    noise: Floats  # the round-off that shifts have left in a row's bounds, or in a column's cost
    stale: Flags  # a row's ranges are out of date, or a column has new bounds that its rows have not seen
    state: Codes
    queue: Ints  # a ring
    head: int
    waiting: int


@inner
def end_of(lines: Lines, line: int) -> int:
    return int(lines.start[line] + lines.count[line])


@inner
def enqueue(lines: Lines, line: int) -> None:
    place = lines.head + lines.waiting
    lines.queue[place if place < lines.size else place - lines.size] = line
    lines.state[line] = QUEUED
    lines.waiting += 1


@inner
def dequeue(lines: Lines) -> int:
    line = int(lines.queue[lines.head])
    lines.head = lines.head + 1 if lines.head + 1 < lines.size else 0
    lines.state[line] = IDLE
    lines.waiting -= 1
    return line


@inner
def wake(lines: Lines, line: int) -> None:
    """Looking at a long line after each of its changes would not be linear."""
    if lines.state[line] != QUEUED:
        if lines.count[line] > SHORT_LINE:
            lines.state[line] = DEFERRED
        else:
            enqueue(lines, line)


@inner
def _move(lines: Lines, crossing: Lines, source: int, place: int) -> None:
    twin = lines.twin[source]
    lines.index[place], lines.value[place], lines.twin[place] = lines.index[source], lines.value[source], twin
    crossing.twin[twin] = place


@inner
def unlink(lines: Lines, crossing: Lines, line: int, place: int) -> None:
    """Take an entry out of one line. The line's last entry takes its place."""
    lines.count[line] -= 1
    last = lines.start[line] + lines.count[line]
    if place != last:
        _move(lines, crossing, last, place)


@inner
def room_needed(lines: Lines, line: int, extra: int) -> int:
    """What `reserve` would take from the pool."""
    wanted = int(lines.count[line] + extra)
    return wanted + wanted // 2 + 1 if wanted > lines.room[line] else 0


@inner
def reserve(lines: Lines, crossing: Lines, line: int, extra: int) -> None:
    """Make room for more entries, if need be by moving the line to the end of the pool."""
    room = room_needed(lines, line, extra)
    if room:
        for offset in range(lines.count[line]):
            _move(lines, crossing, lines.start[line] + offset, lines.used + offset)
        lines.start[line], lines.room[line] = lines.used, room
        lines.used += room
