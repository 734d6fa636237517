"""Nested dissection by the levels of a breadth-first search: linear in each round, and exact on a staircase."""

import numpy as np

from solver_core.kernels.arrays import Ints, Longs
from solver_core.kernels.jit import inner, kernel
from solver_core.kernels.record import Record
from solver_core.structure.pattern import Pattern, ShouldStop, ints, never


class _Search(Record):
    """The rows lie in `order`, each piece that is still to be cut in one span of it."""

    starts: Ints
    columns: Ints
    column_starts: Ints
    rows: Ints
    weights: Longs
    order: Ints
    place_of_row: Ints
    level: Ints  # by place
    visited: Longs  # by column: the number of the last search that reached it
    searches: int
    age: Ints  # by place: the last round in which the row was in a piece
    next_spans: Longs
    next_size: int


def _start(pattern: Pattern, weights: Longs) -> _Search:
    count, by_column = pattern.row_count, pattern.transposed
    return _Search(
        starts=pattern.starts,
        columns=pattern.columns,
        column_starts=by_column.starts,
        rows=by_column.columns,
        weights=weights,
        order=np.arange(count, dtype=np.int32),
        place_of_row=np.arange(count, dtype=np.int32),
        level=np.zeros(count, np.int32),
        visited=np.zeros(pattern.column_count, np.int64),
        age=np.zeros(count, np.int32),
        next_spans=np.zeros(2 * count + 2, np.int64),
    )


def bisection_order(pattern: Pattern, weights: Longs, should_stop: ShouldStop = never) -> Ints:
    """The rows, with each separator after the two sides that it separates."""
    search = _start(pattern, weights)
    spans = np.array([0, pattern.row_count], np.int64)
    for age in range(4 * pattern.row_count.bit_length()):  # a piece that lasts longer has no even cuts
        if not len(spans) or should_stop():
            break
        _bisect(search, spans, age)
        spans = search.next_spans[: search.next_size].copy()
    return ints(search.order[np.lexsort((pattern.degrees[search.order], -search.age))])


def inward_order(pattern: Pattern, seeds: Ints) -> Ints:
    """The rows by falling distance from the first of `seeds` in their independent part. Each part must have one."""
    search = _start(pattern, np.ones(pattern.row_count, np.int64))
    _spread_from(search, seeds, pattern.row_count)
    return ints(search.order[::-1])


@inner
def _move(search: _Search, row: int, place: int) -> None:
    other, old = search.order[place], search.place_of_row[row]
    search.order[old], search.place_of_row[other] = other, old
    search.order[place], search.place_of_row[row] = row, place


@inner
def _spread(search: _Search, start: int, end: int) -> int:
    """Search from the row at `start`, moving the rows of the span to the front as found; return where they end."""
    search.searches += 1
    search.level[start] = 0
    place, found = start, start + 1
    while place < found:
        row = search.order[place]
        for entry in range(search.starts[row], search.starts[row + 1]):
            column = search.columns[entry]
            if search.visited[column] == search.searches:
                continue
            search.visited[column] = search.searches
            for other in range(search.column_starts[column], search.column_starts[column + 1]):
                if found <= search.place_of_row[search.rows[other]] < end:
                    _move(search, int(search.rows[other]), found)
                    search.level[found] = search.level[place] + 1
                    found += 1
        place += 1
    return found


@kernel
def _spread_from(search: _Search, seeds: Ints, end: int) -> None:
    start = end - end  # a literal 0 would compile the callees a second time
    for seed in seeds:
        if search.place_of_row[seed] >= start:
            _move(search, seed, start)
            start = _spread(search, start, end)


@inner
def _cut(search: _Search, start: int, end: int) -> None:
    """Queue the two sides of the level that weighs least against the lighter of them."""
    total = before = 0
    for place in range(start, end):
        total += search.weights[search.order[place]]
    best, best_first, best_last = np.inf, start, start
    first = last = start
    while first < end:
        weight = 0
        while last < end and search.level[last] == search.level[first]:
            weight += search.weights[search.order[last]]
            last += 1
        side = min(before, total - before - weight)
        if side > 0 and weight < best * side:
            best, best_first, best_last = weight / side, first, last
        first, before = last, before + weight
    if best_last > start:
        spans, size = search.next_spans, search.next_size
        spans[size], spans[size + 1], spans[size + 2], spans[size + 3] = start, best_first, best_last, end
        search.next_size += 4


@kernel
def _bisect(search: _Search, spans: Longs, age: int) -> None:
    search.next_size = 0
    for span in range(0, len(spans), 2):
        start, end = int(spans[span]), int(spans[span + 1])
        for place in range(start, end):
            search.age[place] = age
        while start < end:
            found = _spread(search, start, end)
            _move(search, int(search.order[found - 1]), start)  # the farthest row is near an end
            _spread(search, start, found)
            _cut(search, start, found)
            start = found
