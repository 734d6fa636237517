"""The buffer in which kernels note pivots for the trace."""

import numpy as np

from solver_core.kernels.arrays import Floats, Ints, Longs
from solver_core.kernels.record import Record


class PivotLog(Record):
    """Variables and blocks carry the layout's numbers, and figures are scaled."""

    iteration: Longs
    entering: Ints
    leaving: Ints
    first_block: Ints
    last_block: Ints
    swaps: Ints
    objective: Floats
    infeasibility: Floats
    step: Floats
    length: int
    capacity: int
    next_iteration: int
    iterations_before: int  # that the solve took elsewhere
    thinning: float  # the gap after a record, as a share of the iterations so far


def new_log(capacity: int) -> PivotLog:
    return PivotLog(
        capacity=capacity,
        iteration=np.empty(capacity, np.int64),
        **{
            name: np.empty(capacity, np.int32) for name in ("entering", "leaving", "first_block", "last_block", "swaps")
        },
        **{name: np.empty(capacity) for name in ("objective", "infeasibility", "step")},
    )
