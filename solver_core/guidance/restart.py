"""A restart on a tree of many subtrees, where each pivot of the dual method would price them all."""

import numpy as np

from solver_core.factor.arrangement import rows_of
from solver_core.guidance.box import Box
from solver_core.guidance.sample import cut_of, sample_weights
from solver_core.guidance.start import guide
from solver_core.guidance.thresholds import MOST_FLAWS, RESTART_WIDTH
from solver_core.simplex.engine import Engine


def guide_restart(engine: Engine) -> bool:
    """Improve the loaded basis in a box around its own prices. False if the tree does not lend itself to that."""
    layout, simplex, cut = engine.layout, engine.simplex, cut_of(engine.layout)
    if sample_weights(layout, cut) is None:
        return False
    engine.recompute_values()
    prices = engine.refined_prices(engine.cost)[cut.rows]
    flaws = np.count_nonzero(engine.violations() > simplex.primal_tolerance)
    flaws += np.count_nonzero(engine.attractions() > simplex.dual_tolerance)
    if flaws and not (flaws > MOST_FLAWS * layout.row_count and guide(engine)):
        lack = np.asarray(abs(rows_of(layout, cut.rows)) @ np.abs(simplex.value))
        Box(engine, cut.rows, prices, RESTART_WIDTH).settle(lack, to_optimum=True)
    return True
