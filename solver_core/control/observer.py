"""How a caller watches a solve and stops it."""

import math
from typing import NamedTuple

from solver_core.model.solution import Structure, WarmStart


class TraceRecord(NamedTuple):
    """One pivot. Variable `n + i` is the slack of row `i`; None stands for one that is not the user's."""

    iteration: int
    phase: int  # 1 while the method seeks a feasible basis, then 2
    objective: float
    infeasibility: float
    entering: int | None
    leaving: int | None  # None also for a bound flip
    step: float
    chain: tuple[str, ...]
    swaps: int
    seconds: float


class Progress(NamedTuple):
    """Where a solve stands. `stage` is a key of the solution's `timings`."""

    stage: str
    iterations: int
    objective: float | None
    infeasibility: float | None
    seconds: float


class Observer:
    """Override what you need. The solving thread calls these between batches, many times a second."""

    def should_stop(self) -> bool:
        """True ends the solve as `cancelled`, with the best point so far."""
        return False

    def on_progress(self, progress: Progress) -> None:
        """The latest figures."""

    def on_trace(self, records: list[TraceRecord]) -> None:
        """The next records of the trace, in order."""

    def on_structure(self, structure: Structure) -> None:
        """The tree, once it is chosen."""

    def memory_left(self) -> float:
        """The bytes that the solve may still take, if the caller has a limit. The interior start keeps within them."""
        return math.inf

    def wants_checkpoint(self) -> bool:
        """True asks for one call of `on_checkpoint`, which costs about as much as undoing presolve."""
        return False

    def on_checkpoint(self, start: WarmStart) -> None:
        """A basis from which `solve(..., start=start)` resumes."""
