"""Solves with L D Lᵀ: forward through the groups of subtrees and the top, and then back.

What a group subtracts from the top goes to slots of its own, after the nodes. The top gathers them in a fixed order.
"""

import numpy as np

from solver_core.control.team import Team
from solver_core.interior.subtrees import cut, no_cut
from solver_core.interior.supernodes import Supernodes, height_of, width_of
from solver_core.interior.vectors import add_multiple
from solver_core.kernels.arrays import Floats, Ints
from solver_core.kernels.jit import Pass, kernel
from solver_core.kernels.record import Record, tail

LEAST_CUT_WORK = 200_000  # entries
SUPERNODE_WORK = 10


class Substitution(Record):
    """The parts are the groups, and last the top."""

    factor: Supernodes
    group_count: int
    sequence: Ints
    starts: Ints
    targets: Ints  # beside the factor's rows: the row itself, or its slot
    slot_start: Ints
    node_of_slot: Ints
    length: int  # of a vector with its slots
    tallest: int
    spare: Floats  # so much for each part
    vector: Floats


def new_substitution(factor: Supernodes) -> Substitution:
    heights, nodes = np.diff(factor.row_start), factor.node_count
    work = np.diff(factor.value_start) + 2.0 * heights + SUPERNODE_WORK
    sequence, starts = cut(factor.parent, work, 1.0) if work.sum() >= LEAST_CUT_WORK else no_cut(factor.count)
    groups, top, tallest = len(starts) - 1, sequence[starts[-1] :], int(heights.max(initial=0))
    is_top = np.zeros(factor.count, np.bool_)
    is_top[top] = True
    last_slot = np.where(is_top[factor.of_node[:nodes]], 0, -1).astype(np.int32)
    state = Substitution(
        factor=factor,
        group_count=groups,
        sequence=sequence,
        starts=np.append(starts, np.int32(factor.count)),
        targets=factor.rows.copy() if groups else factor.rows,
        slot_start=np.full(groups + 1, nodes, np.int32),
        node_of_slot=np.empty(groups * np.count_nonzero(last_slot == 0), np.int32),
        tallest=tallest,
        spare=np.empty((groups + 1) * tallest),
    )
    _assign_slots(state, last_slot)
    state.length = state.slot_start[-1]
    return state


def solve_in_place(state: Substitution, vector: Floats, team: Team) -> None:
    """L D Lᵀ new = vector, which has room for the slots."""
    state.vector, groups = vector, state.group_count
    if groups:
        team.run(_forward, state, groups)
    team.run(_forward, state, groups + 1, groups)
    team.run(_backward, state, groups + 1, groups)
    if groups:
        team.run(_backward, state, groups)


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


@Pass
def _forward(state: Substitution, part: int) -> None:
    factor, vector, spare = state.factor, state.vector, tail(state.spare, part * state.tallest)
    if part < state.group_count:
        for slot in range(state.slot_start[part], state.slot_start[part + 1]):
            vector[slot] = 0.0
    else:
        for slot in range(factor.node_count, state.length):
            vector[state.node_of_slot[slot - factor.node_count]] += vector[slot]
    for at in range(state.starts[part], state.starts[part + 1]):
        supernode = state.sequence[at]
        rows, panel = (
            tail(state.targets, factor.row_start[supernode]),
            tail(factor.values, factor.value_start[supernode]),
        )
        width, height = width_of(factor, supernode), height_of(factor, supernode)
        if width == 1:
            value = vector[rows[0]]
            for row in range(1, height):
                vector[rows[row]] -= value * panel[row]
            continue
        for row in range(height):
            spare[row] = vector[rows[row]]
        for column in range(width):
            below = column + 1
            add_multiple(tail(spare, below), -spare[column], tail(panel, column * height + below), height - below)
        for row in range(height):
            vector[rows[row]] = spare[row]


@Pass
def _backward(state: Substitution, part: int) -> None:
    factor, vector, spare = state.factor, state.vector, tail(state.spare, part * state.tallest)
    for at in range(state.starts[part + 1] - 1, state.starts[part] - 1, -1):
        supernode = state.sequence[at]
        rows, panel = tail(factor.rows, factor.row_start[supernode]), tail(factor.values, factor.value_start[supernode])
        width, height, base = width_of(factor, supernode), height_of(factor, supernode), factor.first[supernode]
        if width == 1:
            value = vector[base] / factor.pivots[base]
            for row in range(1, height):
                value -= vector[rows[row]] * panel[row]
            vector[base] = value
            continue
        for column in range(width):
            spare[column] = vector[base + column] / factor.pivots[base + column]
        for row in range(width, height):
            spare[row] = vector[rows[row]]
        for column in range(width - 1, -1, -1):
            entries, value = tail(panel, column * height), 0.0
            for row in range(column + 1, height):
                value += entries[row] * spare[row]
            spare[column] -= value
            vector[base + column] = spare[column]
