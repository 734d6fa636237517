"""Pricing by chains: visit the leaves in turn, and look along each one's chain for an attractive column."""

import numpy as np

from solver_core.factor.diagonal import inverse_row
from solver_core.factor.layout import Layout
from solver_core.factor.solves import solve_prices
from solver_core.factor.vector import clear, indices
from solver_core.kernels.arrays import Flags, Floats, Ints, Longs
from solver_core.kernels.jit import inner, kernel
from solver_core.kernels.record import Record, tail
from solver_core.simplex.pivot_row import pack_row, sum_rows
from solver_core.simplex.recompute import column_price
from solver_core.simplex.state import STAY, Simplex, wrong_sign
from solver_core.simplex.thresholds import (
    DEVEX_ERROR,
    GAIN_MEMORY,
    LONGEST_SKIP,
    PRICING_WINDOW,
    SKIP_PER_MISS,
    VISIT_COST,
    VISIT_PIVOTS,
)


class Pricing(Record):
    """A block's prices are current if its stamp is later than that of its parent, whose prices are current."""

    leaves: Ints
    leaf_count: int
    cursor: int
    chain: Ints
    patience: int  # what is left of this visit
    visit_length: int
    sweep_left: int  # falls by 1 for each leaf that is passed; below 0 the driver takes over

    # A leaf in which a visit found nothing is skipped for some sweeps: the longer, the further it was from attracting.
    sweeps: int
    next_visit: Longs  # by place in `leaves`
    misses: Ints  # visits in a row that found nothing
    margin: float  # of the block that was priced last: the least reduced cost
    typical_gain: float  # of the columns that recent visits found

    # Each block lists, from its variable_start on, the columns that were attractive when last priced.
    attractive: Ints
    attractive_count: Ints
    is_listed: Flags

    # Devex weights, relative to each block's own reference framework.
    weight: Floats
    in_reference: Flags


def new_pricing(layout: Layout) -> Pricing:
    leaves = np.flatnonzero(layout.first_descendant == np.arange(layout.block_count)).astype(np.int32)
    variables = layout.variable_count
    pricing = Pricing(
        leaves=leaves,
        leaf_count=len(leaves),
        visit_length=VISIT_PIVOTS if layout.depth.any() else 2**62,  # independent leaves are solved to the end
        sweep_left=2**62,
        next_visit=np.zeros(len(leaves), np.int64),
        misses=np.zeros(len(leaves), np.int32),
        chain=np.empty(int(layout.depth.max()) + 1, np.int32),
        attractive=np.empty(variables, np.int32),
        attractive_count=np.zeros(layout.block_count, np.int32),
        is_listed=np.zeros(variables, np.bool_),
        weight=np.empty(variables),
        in_reference=np.zeros(variables, np.bool_),
    )
    _weigh_by_length(layout, pricing)
    return pricing


@kernel
def _weigh_by_length(layout: Layout, pricing: Pricing) -> None:
    """The steepest-edge weights of the slack basis."""
    for variable in range(layout.variable_count):
        weight = 1.0
        for entry in range(layout.column_start[variable], layout.column_start[variable + 1]):
            weight += layout.entry_value[entry] ** 2
        pricing.weight[variable] = weight


@inner
def _list_if_attractive(simplex: Simplex, pricing: Pricing, block: int, variable: int) -> None:
    attracts = wrong_sign(simplex.move[variable], simplex.reduced[variable]) > simplex.dual_tolerance
    if attracts and not pricing.is_listed[variable]:
        pricing.attractive[simplex.layout.variable_start[block] + pricing.attractive_count[block]] = variable
        pricing.attractive_count[block] += 1
        pricing.is_listed[variable] = True


@inner
def _price_block(simplex: Simplex, pricing: Pricing, block: int) -> None:
    layout = simplex.layout
    first, end = layout.variable_start[block], layout.variable_start[block + 1]
    solve_prices(simplex.factor, block, simplex.cost, simplex.prices)
    gain = -np.inf
    for variable in range(first, end):
        if simplex.move[variable] != STAY:
            simplex.reduced[variable] = simplex.cost[variable] - column_price(layout, variable, simplex.prices)
            gain = max(gain, wrong_sign(simplex.move[variable], simplex.reduced[variable]))
    pricing.margin = -gain
    if gain > simplex.dual_tolerance:
        pricing.typical_gain += GAIN_MEMORY * (gain - pricing.typical_gain)
        for variable in range(first, end):
            _list_if_attractive(simplex, pricing, block, variable)
    simplex.clock += 1
    simplex.stamp[block] = simplex.clock
    simplex.work += 2 * (layout.column_start[end] - layout.column_start[first]) + 4 * (end - first)


@inner
def _best_of_block(simplex: Simplex, pricing: Pricing, block: int) -> int:
    """The listed column of steepest descent, or -1. Drops those that have lost their attraction."""
    listed, count = tail(pricing.attractive, simplex.layout.variable_start[block]), pricing.attractive_count[block]
    best, best_gain, best_weight, compared = -1, 0.0, 1.0, 0
    at = simplex.iterations * PRICING_WINDOW % count if count > PRICING_WINDOW else 0
    while compared < min(count, PRICING_WINDOW):
        if at >= count:
            at = 0
        variable = int(listed[at])
        gain = wrong_sign(simplex.move[variable], simplex.reduced[variable])
        if gain <= simplex.dual_tolerance:
            count -= 1
            listed[at], pricing.is_listed[variable] = listed[count], False
            continue
        if gain * gain * best_weight > best_gain * pricing.weight[variable]:
            best, best_gain, best_weight = variable, gain * gain, pricing.weight[variable]
        at += 1
        compared += 1
    pricing.attractive_count[block] = count
    simplex.work += 3 * compared
    return best


@inner
def _best_of_chain(simplex: Simplex, pricing: Pricing, leaf: int) -> int:
    length, block = 0, leaf
    while block >= 0:
        pricing.chain[length] = block
        length += 1
        block = int(simplex.layout.parent[block])
    stamp_above = 0
    for level in range(length - 1, -1, -1):
        block = int(pricing.chain[level])
        if simplex.stamp[block] <= stamp_above:
            _price_block(simplex, pricing, block)
        stamp_above = simplex.stamp[block]
        if pricing.attractive_count[block] > 0:
            best = _best_of_block(simplex, pricing, block)
            if best >= 0:
                return best
    return -1


@inner
def _postpone(simplex: Simplex, pricing: Pricing) -> None:
    pricing.misses[pricing.cursor] += 1
    distance = max(pricing.margin, 0.0) / (pricing.typical_gain + simplex.dual_tolerance)
    sweeps = distance + SKIP_PER_MISS * pricing.misses[pricing.cursor]
    pricing.next_visit[pricing.cursor] = pricing.sweeps + 1 + int(min(sweeps, LONGEST_SKIP))


@inner
def choose_entering(simplex: Simplex, pricing: Pricing) -> int:
    """An attractive column, the prices of whose chain are current; -1 if the whole tree has none."""
    for passed in range(2 * pricing.leaf_count + 2):
        is_skipped = pricing.next_visit[pricing.cursor] > pricing.sweeps and passed <= pricing.leaf_count
        if pricing.patience > 0 and not is_skipped:
            leaf, clock = pricing.leaves[pricing.cursor], simplex.clock
            entering = _best_of_chain(simplex, pricing, leaf)
            if entering >= 0:
                pricing.next_visit[pricing.cursor] = pricing.misses[pricing.cursor] = 0
                return entering
            pricing.sweep_left -= VISIT_COST
            if pricing.patience == pricing.visit_length and simplex.stamp[leaf] > clock:
                _postpone(simplex, pricing)
        pricing.cursor += 1
        if pricing.cursor == pricing.leaf_count:
            pricing.cursor, pricing.sweeps = 0, pricing.sweeps + 1
        pricing.patience = pricing.visit_length
        pricing.sweep_left -= 1
    return -1


@inner
def _reference_weight(simplex: Simplex, pricing: Pricing, block: int, entering: int) -> float:
    """The entering column's true Devex weight. If its estimate was far off, the block starts a new framework."""
    direction, weight = simplex.direction, 1.0 if pricing.in_reference[entering] else 0.0
    index = indices(direction, block)
    for at in range(direction.count[block]):
        if pricing.in_reference[simplex.factor.coupling.column_in_slot[index[at]]]:
            weight += direction.value[index[at]] ** 2
    if pricing.weight[entering] <= DEVEX_ERROR * max(weight, 1.0):
        return max(weight, 1.0)
    for variable in range(simplex.layout.variable_start[block], simplex.layout.variable_start[block + 1]):
        pricing.weight[variable], pricing.in_reference[variable] = 1.0, not simplex.is_basic[variable]
    return 1.0


@inner
def update_prices(simplex: Simplex, pricing: Pricing, slot: int, entering: int, reduced: float, pivot: float) -> None:
    """Between the swaps and the replacement: update the last block's prices, which outdates only its subtree.

    The leaving variable is already nonbasic, with the reduced cost that it had in the basis.
    """
    factor, row, block = simplex.factor, simplex.inverse_row, simplex.factor.last_block
    if factor.needs_partition or factor.diagonal.unusable[block]:
        return
    clear(row)
    inverse_row(factor.diagonal, block, slot, row)
    index, change = indices(row, block), reduced / pivot
    for at in range(row.count[block]):
        simplex.prices[index[at]] += change * row.value[index[at]]
    simplex.row_length = 0
    sum_rows(simplex, block, True)
    pack_row(simplex)
    weight = 0.0
    if factor.swaps == 0 and simplex.layout.home[entering] == block:
        weight = _reference_weight(simplex, pricing, block, entering) / (pivot * pivot)
        pricing.weight[factor.coupling.column_in_slot[slot]] = 1.0
    for at in range(simplex.row_length):
        variable, entry = simplex.row_variable[at], simplex.row_value[at]
        simplex.reduced[variable] -= change * entry
        pricing.weight[variable] = max(pricing.weight[variable], weight * entry * entry)
        _list_if_attractive(simplex, pricing, block, variable)
    simplex.clock += 1
    simplex.stamp[block] = simplex.clock
