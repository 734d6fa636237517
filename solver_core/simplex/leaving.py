"""The dual method's choice of the leaving slot: the largest squared violation for its steepest-edge weight.

Slots are grouped twice over, and each group keeps an upper bound on its merits, so no choice scans all rows.
"""

import numpy as np

from solver_core.factor.layout import Layout
from solver_core.kernels.arrays import Floats
from solver_core.kernels.jit import inner
from solver_core.kernels.record import Record, tail
from solver_core.simplex.state import LOWER, UPPER, VALUE, WEIGHT, Simplex, basic_data_of
from solver_core.simplex.thresholds import FILL_COST, NETWORK_LENGTH, NETWORK_ROWS, NETWORK_SHARE

GROUP_BITS = 5
GROUP = 1 << GROUP_BITS


class Merits(Record):
    merit: Floats
    group_bound: Floats
    top_bound: Floats
    top_count: int
    fill_cost: float  # of a pivot, for each unit of its weight


def new_merits(layout: Layout) -> Merits:
    top = layout.row_count // GROUP**2 + 1
    merits = Merits(merit=np.zeros(top * GROUP**2), group_bound=np.zeros(top * GROUP), top_bound=np.zeros(top))
    merits.top_count, merits.fill_cost = top, FILL_COST if _is_network_like(layout) else 0.0
    return merits


def _is_network_like(layout: Layout) -> bool:
    """There a weight about counts the nonzeros of its row of the inverse, whose demands all add to the violation.

    So the steepest edge would prefer the fullest rows, and its pivots would make them fuller.
    """
    rows, entries = layout.row_count, len(layout.entry_value) - layout.row_count
    if rows < NETWORK_ROWS or entries > NETWORK_LENGTH * (layout.variable_count - rows):
        return False
    return bool(np.count_nonzero(np.abs(layout.entry_value) == 1.0) - rows >= NETWORK_SHARE * entries)


@inner
def violation_of(basic: Floats) -> float:
    return float(max(basic[LOWER] - basic[VALUE], basic[VALUE] - basic[UPPER], 0.0))


@inner
def rate(simplex: Simplex, merits: Merits, slot: int) -> None:
    """Take note of a change in the slot's basic data."""
    basic = basic_data_of(simplex, slot)
    violation = violation_of(basic)
    price = basic[WEIGHT] * (1.0 + merits.fill_cost * basic[WEIGHT])
    merit = violation * violation / price if violation > simplex.primal_tolerance else 0.0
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
