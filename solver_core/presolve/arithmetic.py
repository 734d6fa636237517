"""Sums and comparisons that see through round-off."""

from solver_core.kernels.jit import inner
from solver_core.presolve.thresholds import ROUND_OFF


@inner
def subtract(left: float, right: float) -> float:
    """The difference, or exactly zero where only round-off is left."""
    difference = left - right
    return 0.0 if abs(difference) < ROUND_OFF * abs(right) else difference


@inner
def exceeds(left: float, right: float, noise: float) -> bool:
    """Whether `left` is greater by more than round-off and `noise`. False if both are infinite."""
    return left - right > noise + ROUND_OFF * min(abs(left), abs(right))
