"""Orders in which linking rows come last.

Taking a row joins its columns into one part. A row's degree is the number of parts that it touches now, so the rows
of a block grow cheaper as the block closes up, while a linking row still touches many. Parts that the same rows
touch count once, which tells the lowest linking rows of a nested model from the higher ones.
"""

import numpy as np

from solver_core.kernels.arrays import Ints, Longs
from solver_core.kernels.jit import inner, kernel
from solver_core.structure.elimination import find
from solver_core.structure.pattern import Pattern, ShouldStop, ints, never
from solver_core.structure.thresholds import BRISK_ROUND, LIMIT_GROWTH, SWEEPS


def degree_order(pattern: Pattern) -> Ints:
    """The rows by their number of nonzeros, rising."""
    return stable_order(pattern.degrees)


def stable_order(keys: Ints | Longs) -> Ints:
    """A stable argsort of counts; NumPy sorts 16-bit keys in linear time."""
    return ints(np.argsort(keys.astype(np.uint16) if keys.max(initial=0) < 2**16 else keys, kind="stable"))


def peeling_order(pattern: Pattern, should_stop: ShouldStop = never) -> Ints:
    """The rows, taken in rounds under a limit on their degree. If stopped, the rest follow as they are."""
    rows, taken = np.arange(pattern.row_count, dtype=np.int32), []
    marks = np.random.default_rng(0).integers(1, 2**63, pattern.row_count)
    waiting, leader, limit = degree_order(pattern), _singletons(pattern), 0
    while len(waiting) and not should_stop():
        pattern, rows = _contract(pattern, waiting, leader, marks), rows[waiting]
        waiting, leader = degree_order(pattern), _singletons(pattern)
        limit = max(limit, int(pattern.degrees[waiting[0]]))
        order, waiting = _take(pattern, waiting, leader, limit)
        taken.append(rows[order])
        limit = 0 if len(order) >= BRISK_ROUND * len(rows) else max(limit + 1, int(limit * LIMIT_GROWTH))
    return np.concatenate([*taken, rows[waiting]])


def _singletons(pattern: Pattern) -> Ints:
    return np.arange(pattern.column_count, dtype=np.int32)


def _take(pattern: Pattern, waiting: Ints, leader: Ints, limit: int) -> tuple[Ints, Ints]:
    """The rows that one round takes, in order, and those that it leaves."""
    order, count = np.empty(len(waiting), np.int32), 0
    for _ in range(SWEEPS):
        seen = np.full(pattern.column_count, -1, np.int32)
        fresh = _sweep(pattern.starts, pattern.columns, waiting, leader, seen, order[count:], limit)
        count, waiting = count + fresh, waiting[: len(waiting) - fresh]
        if not fresh:
            break
    return order[:count], waiting


@inner
def join(starts: Ints, columns: Ints, leader: Ints, row: int) -> int:
    """Make one part of a row's columns, and return its representative; -1 if the row is empty."""
    top = -1
    for entry in range(starts[row], starts[row + 1]):
        part = find(leader, int(columns[entry]))
        if top < 0:
            top = part
        elif part < top:
            leader[top] = part
            top = part
        else:
            leader[part] = top
    return top


@kernel
def _sweep(starts: Ints, columns: Ints, waiting: Ints, leader: Ints, seen: Ints, order: Ints, limit: int) -> int:
    """Move the rows of degree at most `limit` to `order`, close up `waiting`, and return how many moved."""
    count = 0
    for place in range(len(waiting)):
        row, degree = int(waiting[place]), 0
        for entry in range(starts[row], starts[row + 1]):
            part = find(leader, int(columns[entry]))
            if seen[part] != row:
                seen[part] = row
                degree += 1
                if degree > limit:
                    break
        if degree > limit:
            waiting[place - count] = row
        else:
            join(starts, columns, leader, row)
            order[count] = row
            count += 1
    return count


def _contract(pattern: Pattern, rows: Ints, leader: Ints, marks: Longs) -> Pattern:
    """The pattern of `rows` over the parts, without parts that touch one row or the same rows as another part."""
    starts, columns = np.zeros(len(rows) + 1, np.int32), np.empty(int(pattern.degrees[rows].sum()), np.int32)
    first, last = (np.full(pattern.column_count, -1, np.int32) for _ in range(2))
    signatures = np.zeros(pattern.column_count, np.int64)
    _gather(pattern.starts, pattern.columns, rows, leader, marks, starts, columns, first, last, signatures)
    shared = ints(np.flatnonzero(first != last))
    number, table = np.full(pattern.column_count, -1, np.int32), np.full(2 << len(shared).bit_length(), -1, np.int32)
    count = _keep_distinct(shared, signatures, table, number, starts, columns)
    return Pattern(starts, columns[: starts[-1]], count)


@kernel
def _gather(
    starts: Ints,
    columns: Ints,
    rows: Ints,
    leader: Ints,
    marks: Longs,
    new_starts: Ints,
    new_columns: Ints,
    first: Ints,
    last: Ints,
    signatures: Longs,
) -> None:
    """List the parts of each row, and note the first and last row of each part and a hash of all its rows."""
    size = 0
    for place in range(len(rows)):
        for entry in range(starts[rows[place]], starts[rows[place] + 1]):
            part = find(leader, int(columns[entry]))
            if last[part] != place:
                if last[part] < 0:
                    first[part] = place
                last[part] = place
                signatures[part] ^= marks[place]
                new_columns[size] = part
                size += 1
        new_starts[place + 1] = size


@kernel
def _keep_distinct(parts: Ints, signatures: Longs, table: Ints, number: Ints, starts: Ints, columns: Ints) -> int:
    """Number one of `parts` for each signature, drop all others from the pattern, and return how many stay."""
    count, mask = 0, len(table) - 1
    for part in parts:
        slot = signatures[part] & mask
        while table[slot] >= 0 and signatures[table[slot]] != signatures[part]:
            slot = (slot + 1) & mask
        if table[slot] < 0:
            table[slot], number[part] = part, count
            count += 1
    size = entry = 0
    for row in range(1, len(starts)):
        while entry < starts[row]:
            if number[columns[entry]] >= 0:
                columns[size] = number[columns[entry]]
                size += 1
            entry += 1
        starts[row] = size
    return count
