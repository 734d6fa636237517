"""A restart on a tree of many subtrees, where each pivot of the dual method would price them all."""

import numpy as np

from solver_core.factor.arrangement import rows_of
from solver_core.guidance.box import Box
from solver_core.guidance.parts import BasicSolution
from solver_core.guidance.sample import cut_of, sample_weights
from solver_core.guidance.start import Estimate, guide, join_subtrees
from solver_core.guidance.thresholds import MOST_FLAWS, RESTART_WIDTH, RESUMED_WIDTH, WARM_FLAWS
from solver_core.kernels.arrays import Flags, Floats
from solver_core.simplex.engine import Engine


def guide_restart(engine: Engine) -> bool:
    """Improve the loaded basis in a box around its own prices. False if the tree does not lend itself to that."""
    layout, simplex, cut = engine.layout, engine.simplex, cut_of(engine.layout)
    if sample_weights(layout, cut) is None:
        return False
    engine.recompute_values()
    prices = engine.refined_prices(engine.cost)[cut.rows]
    flaws = np.count_nonzero(_flawed(engine))
    if flaws and not (flaws > MOST_FLAWS * layout.row_count and guide(engine)):
        engine.watch.begin("guided")
        lack = np.asarray(abs(rows_of(layout, cut.rows)) @ np.abs(simplex.value))
        Box(engine, cut.rows, prices, RESTART_WIDTH).settle(lack, to_optimum=True)
    return True


def resume_guide(engine: Engine, prices: Floats) -> bool:
    """Go on with a guided start that was stopped at these prices. False if the tree does not lend itself to that."""
    layout, simplex, cut = engine.layout, engine.simplex, cut_of(engine.layout)
    if sample_weights(layout, cut) is None or not prices[cut.rows].any():
        return guide_restart(engine)
    engine.watch.begin("guided")
    engine.recompute_values()
    joined, slacks, top = BasicSolution(engine), layout.slack_of_row[cut.rows], rows_of(layout, cut.rows)
    if not simplex.is_basic[slacks].all():
        Box(engine, cut.rows, prices[cut.rows], RESUMED_WIDTH).settle_from(joined, -simplex.value[slacks], True)
        return True
    joined.value[:] = simplex.value
    cost = engine.cost - prices[cut.rows] @ top
    cost[slacks] = 0.0
    engine.refined_prices(cost)
    is_flawed = _flawed(engine) & ~cut.is_top[layout.home]
    flaws = np.bincount(cut.subtree_of_block[layout.home[is_flawed]], minlength=len(cut.heads))
    rows = layout.row_start[cut.heads + 1] - layout.row_start[layout.first_descendant[cut.heads]]
    join_subtrees(engine, cut, joined, Estimate(prices[cut.rows], None), flaws <= WARM_FLAWS * rows, RESUMED_WIDTH)
    return True


def _flawed(engine: Engine) -> Flags:
    simplex = engine.simplex
    return (engine.violations() > simplex.primal_tolerance) | (engine.attractions() > simplex.dual_tolerance)
