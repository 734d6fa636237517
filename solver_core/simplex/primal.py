"""The pivots of the primal method.

In phase 1 a basic variable outside its bounds is charged `penalty` for each unit, and may move only up to the bound
that it violates. So no basic cost changes in a pivot, and prices stay valid off the pivot's subtree.
"""

import numpy as np

from solver_core.factor.exchange import replace, swap_up
from solver_core.factor.layout import Layout
from solver_core.factor.solves import solve_entering
from solver_core.factor.state import is_out_of_room
from solver_core.factor.vector import indices
from solver_core.kernels.arrays import Codes
from solver_core.kernels.jit import inner, kernel
from solver_core.kernels.record import Record
from solver_core.simplex.pricing import Pricing, choose_entering, new_pricing, update_prices
from solver_core.simplex.primal_ratio import PrimalRatio, new_primal_ratio, ratio_test
from solver_core.simplex.state import (
    FEASIBLE,
    GOING,
    LIMITED,
    LOWER,
    OPTIMAL,
    SWEPT,
    UNBOUNDED,
    UPPER,
    VALUE,
    Simplex,
    basic_data_of,
    count_pivot,
    make_basic,
    make_nonbasic,
    random_factor,
    reason_to_return,
)
from solver_core.simplex.thresholds import DOUBTFUL_REDUCED_COST, FORGIVEN_VIOLATION, SMALL_PIVOT, UPPER_PIVOT_COST


class Primal(Record):
    pricing: Pricing
    ratio: PrimalRatio
    violation: Codes  # by variable: -1 below its lower bound, 1 above its upper bound
    violations: int
    penalty: float
    forgiven: float  # the largest relative violation that shifts a bound instead
    skips_rays: int  # a guided start leaves unbounded subtrees to its box
    rejected: int  # columns that were set aside for their small pivots


def new_primal(layout: Layout) -> Primal:
    return Primal(
        pricing=new_pricing(layout),
        ratio=new_primal_ratio(layout.row_count),
        violation=np.zeros(layout.variable_count, np.int8),
        forgiven=FORGIVEN_VIOLATION,
    )


@inner
def _forgive(simplex: Simplex, primal: Primal, variable: int, value: float) -> None:
    """Shift the bound past a small violation, such as perturbation leaves: its penalty would upset all prices."""
    excess = max(simplex.lower[variable] - value, value - simplex.upper[variable])
    if simplex.primal_tolerance < excess <= primal.forgiven * (1.0 + abs(value)):
        shift = excess * random_factor(simplex)
        if value < simplex.lower[variable]:
            simplex.lower[variable] -= shift
        else:
            simplex.upper[variable] += shift


@kernel
def charge_violations(simplex: Simplex, primal: Primal) -> None:
    """Find the basic variables outside their bounds, add the penalty to their costs, and set their ranges."""
    primal.violations, simplex.infeasibility = 0, 0.0
    for slot in range(simplex.layout.row_count):
        variable, basic = simplex.factor.coupling.column_in_slot[slot], basic_data_of(simplex, slot)
        _forgive(simplex, primal, variable, basic[VALUE])
        lower, upper, violation = simplex.lower[variable], simplex.upper[variable], 0
        basic[LOWER], basic[UPPER] = lower, upper
        if basic[VALUE] < lower - simplex.primal_tolerance:
            basic[LOWER], basic[UPPER], violation = -np.inf, lower, -1
            simplex.infeasibility += lower - basic[VALUE]
        elif basic[VALUE] > upper + simplex.primal_tolerance:
            basic[LOWER], basic[UPPER], violation = upper, np.inf, 1
            simplex.infeasibility += basic[VALUE] - upper
        primal.violation[variable] = violation
        primal.violations += violation != 0
        simplex.cost[variable] += violation * primal.penalty


@inner
def _measure_direction(simplex: Simplex, primal: Primal, entering: int) -> tuple[float, float, float]:
    """How the working objective, the true one and the infeasibility change for each unit of the entering variable."""
    direction = simplex.direction
    working, true, infeasibility = simplex.cost[entering], simplex.true_cost[entering], 0.0
    for listed in range(direction.block_count):
        index = indices(direction, direction.blocks[listed])
        for at in range(direction.count[direction.blocks[listed]]):
            variable, entry = simplex.factor.coupling.column_in_slot[index[at]], direction.value[index[at]]
            working -= entry * simplex.cost[variable]
            true -= entry * simplex.true_cost[variable]
            infeasibility -= entry * primal.violation[variable]
    return working, true, infeasibility


@inner
def _take_step(simplex: Simplex, step: float) -> None:
    direction = simplex.direction
    for listed in range(direction.block_count if step != 0.0 else 0):
        index = indices(direction, direction.blocks[listed])
        for at in range(direction.count[direction.blocks[listed]]):
            basic_data_of(simplex, index[at])[VALUE] -= step * direction.value[index[at]]


@inner
def _retire(simplex: Simplex, primal: Primal, slot: int, falls: bool) -> int:
    """Make the variable in `slot` nonbasic where it stands: if that is past its bound, the bound shifts."""
    leaving, basic = int(simplex.factor.coupling.column_in_slot[slot]), basic_data_of(simplex, slot)
    violation = primal.violation[leaving]
    at_lower = falls if violation == 0 else violation < 0
    value = basic[VALUE] if primal.ratio.step == 0.0 else basic[LOWER] if falls else basic[UPPER]
    if simplex.lower[leaving] == simplex.upper[leaving]:
        simplex.lower[leaving] = simplex.upper[leaving] = value
    elif at_lower:
        simplex.lower[leaving] = min(value, simplex.upper[leaving])
    else:
        simplex.upper[leaving] = max(value, simplex.lower[leaving])
    make_nonbasic(simplex, leaving, at_lower)
    simplex.reduced[leaving] = -violation * primal.penalty
    simplex.cost[leaving] -= violation * primal.penalty
    primal.violation[leaving] = 0
    primal.violations -= violation != 0
    if primal.violations == 0:
        simplex.infeasibility = 0.0
    return leaving


@inner
def _exchange(simplex: Simplex, primal: Primal, entering: int, step: float) -> int:
    factor, pricing, slot = simplex.factor, primal.pricing, primal.ratio.slot
    pivot, reduced = simplex.direction.value[slot], simplex.reduced[entering]
    leaving = _retire(simplex, primal, slot, simplex.sign * pivot > 0.0)
    make_basic(simplex, entering, slot, simplex.value[entering] + step)
    slot = swap_up(factor, slot, entering, pivot)
    if not is_out_of_room(factor):
        update_prices(simplex, pricing, slot, entering, reduced, pivot)
        replace(factor, slot, entering)
    if factor.rebuilt:
        simplex.stamp[factor.last_block] = 0
    pricing.patience -= 1 if factor.last_block == pricing.leaves[pricing.cursor] else UPPER_PIVOT_COST
    return leaving


@inner
def _pivot(simplex: Simplex, primal: Primal, entering: int) -> int:
    ratio, slope, infeasibility_slope = primal.ratio, simplex.reduced[entering], 0.0
    simplex.entering, simplex.sign = entering, 1.0 if slope < 0.0 else -1.0
    solve_entering(simplex.factor, entering, simplex.direction)
    ratio_test(simplex, ratio, entering)
    if primal.violations > 0 or abs(slope) < DOUBTFUL_REDUCED_COST or ratio.step == np.inf:
        simplex.reduced[entering], slope, infeasibility_slope = _measure_direction(simplex, primal, entering)
        if simplex.sign * simplex.reduced[entering] >= -simplex.dual_tolerance:
            simplex.reduced[entering] = 0.0
            return GOING
    if ratio.step == np.inf:
        if not primal.skips_rays:
            return UNBOUNDED
        simplex.reduced[entering] = 0.0
        return GOING
    small = ratio.slot >= 0 and abs(simplex.direction.value[ratio.slot]) < SMALL_PIVOT * max(ratio.largest, 1.0)
    if small and not simplex.accepts_small_pivots:
        simplex.reduced[entering] = 0.0
        primal.rejected += 1
        return GOING
    step, violations, leaving = simplex.sign * ratio.step, primal.violations, -1
    _take_step(simplex, step)
    simplex.objective += step * slope
    simplex.infeasibility += step * infeasibility_slope
    if ratio.slot < 0:
        make_nonbasic(simplex, entering, step < 0.0)
    else:
        leaving = _exchange(simplex, primal, entering, step)
    count_pivot(simplex, entering, leaving, ratio.step)
    return FEASIBLE if violations > 0 and primal.violations == 0 else GOING


@kernel
def primal_pivots(simplex: Simplex, primal: Primal) -> int:
    """Pivot until there is a reason to return to the driver."""
    while True:
        reason = reason_to_return(simplex)
        if reason == GOING and primal.pricing.sweep_left < 0:
            reason = SWEPT
        if reason == GOING:
            entering = choose_entering(simplex, primal.pricing)
            reason = OPTIMAL if entering < 0 else LIMITED
            if entering >= 0 and simplex.iterations < simplex.iteration_stop:
                reason = _pivot(simplex, primal, entering)
        if reason != GOING:
            return reason
