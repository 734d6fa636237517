"""The dual method's choice of the leaving slot: the largest squared violation for its steepest-edge weight.

Slots are grouped twice over, and each group keeps an upper bound on its merits, so no choice scans all rows.
"""

import numpy as np

from solver_core.kernels.arrays import Floats
from solver_core.kernels.jit import inner
from solver_core.kernels.record import Record, tail
from solver_core.simplex.state import LOWER, UPPER, VALUE, WEIGHT, Simplex, basic_data_of

GROUP_BITS = 5
GROUP = 1 << GROUP_BITS


class Merits(Record):
    merit: Floats
    group_bound: Floats
    top_bound: Floats
    top_count: int


def new_merits(rows: int) -> Merits:
    top = rows // GROUP**2 + 1
    return Merits(
        merit=np.zeros(top * GROUP**2), group_bound=np.zeros(top * GROUP), top_bound=np.zeros(top), top_count=top
    )


@inner
def violation_of(basic: Floats) -> float:
    return float(max(basic[LOWER] - basic[VALUE], basic[VALUE] - basic[UPPER], 0.0))


@inner
def rate(simplex: Simplex, merits: Merits, slot: int) -> None:
    """Take note of a change in the slot's basic data."""
    basic = basic_data_of(simplex, slot)
    violation = violation_of(basic)
    merit = violation * violation / basic[WEIGHT] if violation > simplex.primal_tolerance else 0.0
    merits.merit[slot] = merit
    if merit > merits.group_bound[slot >> GROUP_BITS]:
        merits.group_bound[slot >> GROUP_BITS] = merit
        merits.top_bound[slot >> 2 * GROUP_BITS] = max(merits.top_bound[slot >> 2 * GROUP_BITS], merit)


@inner
def _place_of_largest(values: Floats, count: int) -> int:
    place, largest = 0, values[0]
    for other in range(1, count):
        if values[other] > largest:
            place, largest = other, values[other]
    return place


@inner
def choose_leaving(merits: Merits) -> int:
    """The slot of the largest merit; -1 if the point is feasible."""
    while True:
        top = _place_of_largest(merits.top_bound, merits.top_count)
        claimed, groups = merits.top_bound[top], tail(merits.group_bound, top * GROUP)
        if claimed == 0.0:
            return -1
        while True:
            group = top * GROUP + _place_of_largest(groups, GROUP)
            slot = group * GROUP + _place_of_largest(tail(merits.merit, group * GROUP), GROUP)
            if not merits.merit[slot] < merits.group_bound[group]:
                break
            merits.group_bound[group] = merits.merit[slot]
        merits.top_bound[top] = merits.merit[slot]
        if not merits.merit[slot] < claimed:
            return slot
