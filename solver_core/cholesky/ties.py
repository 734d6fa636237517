"""Rows that tie one short column to a long one, its leader. They are eliminated first, and are no nodes of the factor.

A tie is  own (dx[column] + ratio dx[leader]) + ds = side,  with a weight on ds². Let `shift` be the weighted
mean of a column's ratios. In terms of dx' = dx + shift dx[leader], the ties only add to the diagonal, and the leader's
column of the matrix loses `shift` times the column. What they add is a sum of squares, so nothing cancels.
"""

from typing import NamedTuple

import numpy as np

from solver_core.kernels.arrays import Floats, Ints
from solver_core.kernels.jit import inner, kernel
from solver_core.kernels.record import Record


class Ties(NamedTuple):
    """Ascending by column. A column has a few ties at most, all to one leader, and no leader is tied."""

    column: Ints
    leader: Ints
    own: Floats
    ratio: Floats


NO_TIES = Ties(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0), np.zeros(0))


class TiedRows(Record):
    """What a part of a pass owes to a leader goes to a slot of its own, and is delivered after the pass."""

    count: int
    column: Ints
    own: Floats
    ratio: Floats
    excess: Floats  # the ratio less the shift
    slot: Ints
    first: Ints  # of each part

    shift: Floats  # by column
    leader_node: Ints  # by column; -1 without a tie
    slot_of_column: Ints  # likewise

    slot_count: int
    first_slot: Ints  # of each part
    leader_of_slot: Ints
    node_of_slot: Ints
    owed: Floats


def tied_rows(ties: Ties, first_column: Ints, own_node: Ints) -> TiedRows:
    first, columns = np.searchsorted(ties.column, first_column).astype(np.int32), len(own_node)
    slot, leaders = np.empty(len(ties.column), np.int32), [NO_TIES.leader]
    first_slot = np.zeros(len(first), np.int32)
    for part in range(len(first) - 1 if len(slot) else 0):
        found, place = np.unique(ties.leader[first[part] : first[part + 1]], return_inverse=True)
        slot[first[part] : first[part + 1]] = place + first_slot[part]
        first_slot[part + 1] = first_slot[part] + len(found)
        leaders.append(found)
    leader_of_slot = np.concatenate(leaders)
    leader_node, slot_of_column = np.full((2, columns if len(slot) else 0), -1, np.int32)
    leader_node[ties.column], slot_of_column[ties.column] = own_node[ties.leader], slot
    return TiedRows(
        count=len(slot),
        column=ties.column,
        own=ties.own,
        ratio=ties.ratio,
        excess=np.zeros(len(slot)),
        slot=slot,
        first=first,
        shift=np.zeros(len(leader_node)),
        leader_node=leader_node,
        slot_of_column=slot_of_column,
        slot_count=len(leader_of_slot),
        first_slot=first_slot,
        leader_of_slot=leader_of_slot,
        node_of_slot=own_node[leader_of_slot],
        owed=np.zeros(len(leader_of_slot)),
    )


@kernel
def deliver(ties: TiedRows, places: Ints, vector: Floats) -> None:
    """`places` are the slots' leaders, or their nodes."""
    for slot in range(ties.slot_count):
        vector[places[slot]] += ties.owed[slot]
        ties.owed[slot] = 0.0


@inner
def is_first(ties: TiedRows, tie: int) -> bool:
    """Of its column."""
    return tie == 0 or bool(ties.column[tie] != ties.column[tie - 1])


@inner
def absorb(ties: TiedRows, part: int, diagonal: Floats, numerators: Floats, denominators: Floats) -> None:
    """Set the shifts for the weights that these quotients give, and add to the diagonal. The leaders' share is owed."""
    first = int(ties.first[part])
    while first < ties.first[part + 1]:
        column, end = ties.column[first], first + 1
        while end < ties.count and ties.column[end] == column:
            end += 1
        alone = total = diagonal[column]
        moment = 0.0
        for tie in range(first, end):
            weight = ties.own[tie] ** 2 * numerators[tie] / denominators[tie]
            total, moment, ties.excess[tie] = total + weight, moment + weight * ties.ratio[tie], alone * ties.ratio[tie]
        for tie in range(first, end if end > first + 1 else first):
            weight = ties.own[tie] ** 2 * numerators[tie] / denominators[tie]
            for other in range(first, end):
                ties.excess[other] += weight * (ties.ratio[other] - ties.ratio[tie])
        squares = alone * (moment / total) ** 2
        for tie in range(first, end):
            ties.excess[tie] /= total
            squares += (ties.own[tie] * ties.excess[tie]) ** 2 * numerators[tie] / denominators[tie]
        diagonal[column], ties.shift[column] = total, moment / total
        ties.owed[ties.slot[first]] += squares
        first = end


@inner
def recover_ties(ties: TiedRows, part: int, by_node: Floats, sides: Floats, dx: Floats, ds: Floats) -> None:
    """From dx' to ds and dx."""
    shifted = 0.0
    for tie in range(ties.first[part], ties.first[part + 1]):
        column = ties.column[tie]
        lead = by_node[ties.leader_node[column]]
        if is_first(ties, tie):
            shifted = dx[column]
            dx[column] = shifted - ties.shift[column] * lead
        ds[tie] = sides[tie] - ties.own[tie] * (shifted + ties.excess[tie] * lead)
