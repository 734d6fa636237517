"""The bounds that the methods work with: huge ones are left out until one is hit, and none cross by round-off."""

from dataclasses import dataclass, replace

import numpy as np

from solver_core.kernels.arrays import Flags, Floats
from solver_core.model.lp import Lp, Result, Termination

LEAST_HUGE = 1e8
HUGE_RATIO = 1e3  # against the largest value that some bound demands


@dataclass(frozen=True, eq=False)
class Relaxation:
    """`lp` is `whole` without some bounds. `dropped` has the lower and the upper side of each column, then each row."""

    whole: Lp
    lp: Lp
    dropped: Flags

    def hit_by(self, result: Result) -> Flags:
        """The dropped bounds that an optimal point breaks, or that a ray runs into."""
        if self.lp is self.whole or result.termination not in (Termination.OPTIMAL, Termination.UNBOUNDED):
            return np.zeros_like(self.dropped)
        hit = self._outwards(result.x) > _reaches(self.whole)
        if result.ray is not None:
            hit |= self._outwards(result.ray) > 0
        return hit & self.dropped

    def restoring(self, bounds: Flags) -> "Relaxation":
        return _dropping(self.whole, self.dropped & ~bounds)

    def _outwards(self, x: Floats) -> Floats:
        values = np.append(x, np.asarray(self.whole.matrix @ x))
        return np.array([-values, values])


def relax(lp: Lp, may_cross: bool) -> Relaxation:
    """Unless bounds `may_cross`, those that do are put together at their middle."""
    sides = (lp.lower, lp.upper), (lp.row_lower, lp.row_upper)
    if not any((lower > upper).any() or _has_huge(lower) or _has_huge(upper) for lower, upper in sides):
        return Relaxation(lp, lp, np.zeros((2, lp.column_count + lp.row_count), np.bool_))
    reaches = _reaches(lp)
    if not may_cross and (crossed := reaches[0] + reaches[1] < 0).any():
        middle = (reaches[1, crossed] - reaches[0, crossed]) / 2
        reaches[:, crossed] = -middle, middle
        lp = _with_reaches(lp, reaches)
    # Where no bound keeps its variable from zero, the smallest one says how large the answer is likely to be.
    demanded = -reaches.min(initial=0.0) or reaches.min(initial=np.inf, where=reaches > 0)
    return _dropping(lp, (reaches >= max(LEAST_HUGE, HUGE_RATIO * demanded)) & (reaches < np.inf))


def _has_huge(bounds: Floats) -> bool:
    return bool((((bounds >= LEAST_HUGE) | (bounds <= -LEAST_HUGE)) & np.isfinite(bounds)).any())


def _reaches(lp: Lp) -> Floats:
    """How far below zero, and how far above it, each column and each row may go."""
    return np.concatenate([-lp.lower, -lp.row_lower, lp.upper, lp.row_upper]).reshape(2, -1)


def _with_reaches(lp: Lp, reaches: Floats) -> Lp:
    lower, upper, count = -reaches[0], reaches[1], lp.column_count
    return replace(lp, lower=lower[:count], upper=upper[:count], row_lower=lower[count:], row_upper=upper[count:])


def _dropping(lp: Lp, dropped: Flags) -> Relaxation:
    relaxed = _with_reaches(lp, np.where(dropped, np.inf, _reaches(lp))) if dropped.any() else lp
    return Relaxation(lp, relaxed, dropped)
