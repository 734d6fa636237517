"""Chooses columns for a working set, so that every row gets some."""

import numpy as np

from solver_core.factor.layout import Layout
from solver_core.kernels.arrays import Codes, Floats, Ints
from solver_core.kernels.jit import kernel
from solver_core.simplex.engine import Engine
from solver_core.simplex.recompute import column_price
from solver_core.simplex.state import wrong_sign

ADDED_PER_ROW = 2


def attractive_columns(engine: Engine, cost: Floats, prices: Floats, move: Codes, least_gain: float) -> Ints:
    """A few for each row, among those that have a `move`."""
    layout, places = engine.layout, ADDED_PER_ROW * len(prices)
    best = np.full(places, -1, np.int32)
    _best_of_rows(layout, cost, prices, move, np.full(places, least_gain), best)
    engine.watch.count(0, 3 * len(layout.entry_row) + 5 * layout.variable_count, None)
    return best[best >= 0]


@kernel
def _best_of_rows(layout: Layout, cost: Floats, prices: Floats, move: Codes, gains: Floats, best: Ints) -> None:
    """Each row has some places in `best`. A column takes the weakest one among its rows, if it gains more than that."""
    for column in range(layout.variable_count):
        if move[column] == 0:
            continue
        gain = wrong_sign(move[column], cost[column] - column_price(layout, column, prices))
        weakest, least = -1, gain
        for entry in range(layout.column_start[column], layout.column_start[column + 1]):
            place = ADDED_PER_ROW * layout.entry_row[entry] + column % ADDED_PER_ROW
            if gains[place] < least:
                weakest, least = place, gains[place]
        if weakest >= 0:
            gains[weakest], best[weakest] = gain, column
