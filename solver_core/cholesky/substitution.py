"""Solves with L D Lᵀ: forward through the groups of subtrees and the top, and then back.

What a group subtracts from the top goes to slots of its own, after the nodes. The top gathers them in a fixed order.
It goes in stretches. Each but the last ends with the triangle of a large panel, whose lower rows follow in slices.
"""

import numpy as np

from solver_core.cholesky.subtrees import cut, no_cut
from solver_core.cholesky.supernodes import Supernodes, height_of, width_of
from solver_core.control.team import Team
from solver_core.kernels.arrays import Floats, Ints, Longs
from solver_core.kernels.instructions import count_up, prefetch, read_cell, relax
from solver_core.kernels.jit import Pass, inlined, inner, kernel
from solver_core.kernels.lanes import LANES, lanes_at, put_lanes, spread, sum_of
from solver_core.kernels.record import Record, tail
from solver_core.kernels.vectors import add_multiple, dot

LEAST_CUT_WORK = 200_000  # entries
SUPERNODE_WORK = 10
AHEAD = 512  # entries: so far before their use they are fetched
SLICES = 4  # of columns
LEAST_SLICED_WIDTH, LEAST_SLICED_ENTRIES = 48, 30_000


class Substitution(Record):
    factor: Supernodes
    group_count: int
    stretch_count: int
    sequence: Ints
    starts: Ints  # of the groups, and then of the stretches
    targets: Ints  # beside the factor's rows: the row itself, or its slot
    slot_start: Ints
    node_of_slot: Ints
    length: int  # of a vector with its slots
    tallest: int
    spare: Floats  # so much for each group, or for each slice and a stretch
    ended: Longs  # counts the parts of the top
    vector: Floats


def new_substitution(factor: Supernodes) -> Substitution:
    heights, widths, nodes = np.diff(factor.row_start), np.diff(factor.first), factor.node_count
    work = np.diff(factor.value_start) + 2.0 * heights + SUPERNODE_WORK
    sequence, starts = cut(factor.parent, work, 1.0) if work.sum() >= LEAST_CUT_WORK else no_cut(factor.count)
    groups, top, tallest = len(starts) - 1, sequence[starts[-1] :], int(heights.max(initial=0)) + LANES
    is_top = np.zeros(factor.count, np.bool_)
    is_top[top] = True
    is_sliced = (widths >= LEAST_SLICED_WIDTH) & (widths * (heights - widths) >= LEAST_SLICED_ENTRIES)
    ends = starts[-1] + 1 + np.flatnonzero(is_sliced[top])
    last_slot = np.where(is_top[factor.of_node[:nodes]], 0, -1).astype(np.int32)
    state = Substitution(
        factor=factor,
        group_count=groups,
        stretch_count=len(ends) + 1,
        sequence=sequence,
        starts=np.concatenate([starts, ends, [factor.count]]).astype(np.int32),
        targets=factor.rows.copy() if groups else factor.rows,
        slot_start=np.full(groups + 1, nodes, np.int32),
        node_of_slot=np.empty(groups * np.count_nonzero(last_slot == 0), np.int32),
        tallest=tallest,
        spare=np.zeros(max(groups, SLICES + 1) * tallest),
        ended=np.zeros(1, np.int64),
    )
    _assign_slots(state, last_slot)
    state.length = state.slot_start[-1]
    return state


def solve_in_place(state: Substitution, vector: Floats, team: Team) -> None:
    """L D Lᵀ new = vector, which has room for the slots."""
    state.vector, state.ended[0], groups = vector, 0, state.group_count
    if groups:
        team.run(_forward_group, state, groups)
    team.run(_through_top, state, (state.stretch_count - 1) * 2 * (SLICES + 1) + 1)
    if groups:
        team.run(_backward_group, state, groups)


@kernel
def _assign_slots(state: Substitution, last_slot: Ints) -> None:
    """`last_slot` is negative below the top."""
    factor, end = state.factor, state.factor.node_count
    for group in range(state.group_count):
        for at in range(state.starts[group], state.starts[group + 1]):
            for place in range(factor.row_start[state.sequence[at]], factor.row_start[state.sequence[at] + 1]):
                row = factor.rows[place]
                if 0 <= last_slot[row] < state.slot_start[group]:
                    last_slot[row], state.node_of_slot[end - factor.node_count], end = end, row, end + 1
                if last_slot[row] > 0:
                    state.targets[place] = last_slot[row]
        state.slot_start[group + 1] = end


@inlined
def _fetch(panel: Floats, at: int) -> None:
    """About as much as a narrow panel holds."""
    for line in range(3):
        prefetch(panel, at + line * LANES)


@inner
def _forward(state: Substitution, run: int, sliced: int, spare: Floats) -> None:
    """Through a group or a stretch, but for the lower rows of the supernode that is sliced. Two columns at once."""
    factor, vector = state.factor, state.vector
    for at in range(state.starts[run], state.starts[run + 1]):
        supernode = state.sequence[at]
        rows, panel = (
            tail(state.targets, factor.row_start[supernode]),
            tail(factor.values, factor.value_start[supernode]),
        )
        width, height = width_of(factor, supernode), height_of(factor, supernode)
        if width <= 2:
            _fetch(panel, AHEAD)
            second, one = tail(panel, (width - 1) * height), vector[rows[0]]
            two = 0.0
            if width == 2:
                two = vector[rows[1]] = vector[rows[1]] - one * panel[1]
            for row in range(width, height):
                vector[rows[row]] -= one * panel[row] + two * second[row]
            continue
        end = width if supernode == sliced else height
        for row in range(end):
            spare[row] = vector[rows[row]]
        for column in range(0, width, 2):
            first, one, two = tail(panel, column * height), spare[column], 0.0
            second, below = first, column + 1
            if below < width:
                two = spare[below] = spare[below] - one * first[below]
                second, below = tail(first, height), below + 1
            for row in range(below, end, LANES):
                prefetch(first, row + AHEAD + height)
                prefetch(second, row + AHEAD + height)
                taken = lanes_at(first, row) * spread(one) + lanes_at(second, row) * spread(two)
                put_lanes(spare, row, lanes_at(spare, row) - taken)
        for row in range(end):
            vector[rows[row]] = spare[row]


@inner
def _backward(state: Substitution, run: int, sliced: int, spare: Floats) -> None:
    factor, vector = state.factor, state.vector
    for at in range(state.starts[run + 1] - 1, state.starts[run] - 1, -1):
        supernode = state.sequence[at]
        rows, panel = tail(factor.rows, factor.row_start[supernode]), tail(factor.values, factor.value_start[supernode])
        width, height, base = width_of(factor, supernode), height_of(factor, supernode), factor.first[supernode]
        if width <= 2:
            _fetch(panel, -AHEAD - 2 * LANES)
            second, one, two = tail(panel, (width - 1) * height), 0.0, 0.0
            for row in range(width, height):
                value = vector[rows[row]]
                one, two = one + value * panel[row], two + value * second[row]
            if width == 2:
                two = vector[base + 1] = vector[base + 1] / factor.pivots[base + 1] - two
                one += two * panel[1]
            vector[base] = vector[base] / factor.pivots[base] - one
            continue
        end = width if supernode == sliced else height
        for row in range(width, end):
            spare[row] = vector[rows[row]]
        put_lanes(spare, end, spread(0.0))  # for the lanes that pass a column's end
        for column in range(width - 1, -1, -2):
            first, second = tail(panel, max(column - 1, 0) * height), tail(panel, column * height)
            by_first = by_second = spread(0.0)
            for row in range(column + 1, end, LANES):
                prefetch(first, row - AHEAD - height)
                prefetch(second, row - AHEAD - height)
                known = lanes_at(spare, row)
                by_first = by_first + lanes_at(first, row) * known
                by_second = by_second + lanes_at(second, row) * known
            last = vector[base + column] / factor.pivots[base + column] - sum_of(by_second)
            vector[base + column] = spare[column] = last
            if column:
                value = vector[base + column - 1] / factor.pivots[base + column - 1] - sum_of(by_first)
                vector[base + column - 1] = spare[column - 1] = value - last * first[column]


@inner
def _slice(state: Substitution, supernode: int, number: int, is_forward: bool) -> None:
    """Some columns of a panel's lower rows. Forward, their sum is left in the slice's spare."""
    factor, vector, spare = state.factor, state.vector, tail(state.spare, number * state.tallest)
    width, height, base = width_of(factor, supernode), height_of(factor, supernode), factor.first[supernode]
    rows, length = tail(factor.rows, factor.row_start[supernode] + width), height - width
    for row in range(length):
        spare[row] = 0.0 if is_forward else vector[rows[row]]
    for column in range(number * width // SLICES, (number + 1) * width // SLICES):
        entries = tail(factor.values, factor.value_start[supernode] + column * height + width)
        if is_forward:
            add_multiple(spare, vector[base + column], entries, length)
        else:
            vector[base + column] -= factor.pivots[base + column] * dot(entries, spare, length)


@inner
def _sliced_of(state: Substitution, stretch: int) -> int:
    is_last = stretch == state.stretch_count - 1
    return -1 if is_last else int(state.sequence[state.starts[state.group_count + stretch + 1] - 1])


@inner
def _gather_before(state: Substitution, stretch: int) -> None:
    """What the groups, or the slices, have left for the top."""
    factor, vector = state.factor, state.vector
    if stretch == 0:
        for slot in range(factor.node_count, state.length):
            vector[state.node_of_slot[slot - factor.node_count]] += vector[slot]
        return
    supernode = _sliced_of(state, stretch - 1)
    first = factor.row_start[supernode] + width_of(factor, supernode)
    for row in range(factor.row_start[supernode + 1] - first):
        total = 0.0
        for number in range(SLICES):
            total += state.spare[number * state.tallest + row]
        vector[factor.rows[first + row]] -= total


@Pass
def _through_top(state: Substitution, part: int) -> None:
    """Stretches and slices take turns, up to the last stretch and down again. Only slices overlap."""
    turn, number, last = part // (SLICES + 1), part % (SLICES + 1) - 1, state.stretch_count - 1
    while read_cell(state.ended, 0) < part - max(number, 0):
        relax()
    if number >= 0:
        _slice(state, _sliced_of(state, turn if turn < last else 2 * last - 1 - turn), number, turn < last)
    else:
        stretch, spare = min(turn, 2 * last - turn), tail(state.spare, SLICES * state.tallest)
        if turn <= last:
            _gather_before(state, stretch)
            _forward(state, state.group_count + stretch, _sliced_of(state, stretch), spare)
        if turn >= last:
            _backward(state, state.group_count + stretch, _sliced_of(state, stretch), spare)
    count_up(state.ended, 0)


@Pass
def _forward_group(state: Substitution, group: int) -> None:
    for slot in range(state.slot_start[group], state.slot_start[group + 1]):
        state.vector[slot] = 0.0
    _forward(state, group, -1, tail(state.spare, group * state.tallest))


@Pass
def _backward_group(state: Substitution, group: int) -> None:
    _backward(state, group, -1, tail(state.spare, group * state.tallest))
