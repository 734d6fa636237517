"""How much work each method has left, judged by what it has done. A forecast sets a share, and ends nothing.

Work is in the interior method's unit. `least` is what that method would take without fill.
"""

from typing import NamedTuple

from solver_core.control.run import Standing
from solver_core.interior import InteriorStart

PIVOT_WEIGHT, PIVOT_WORK = 1.25, 3000  # for each unit of the simplex's work, and for each of its pivots
FIRST_HOPE, LATER_HOPE = 0.3, 1.3  # of `least`: the forecast of the favourite and of another, until they know better
WINDOW = 0.7  # a trend is taken from this share of the work on
PIVOTS_PER_FLAW = 18
MENDING_DELAY = 4.0  # where the flaws grow fewer, the rest take so much longer than their trend says
LEAST_LEFT = 0.2  # of the work so far
SIFTING_PIVOTS_PER_ROW = 40
GUIDED_GROWTH = 0.35  # times the work so far, for want of a measure of progress


class _Mark(NamedTuple):
    work: float
    pivots: int
    flaws: int


class Forecast:
    """`left` is the forecast. No pause comes before `next_batch` more work."""

    next_batch = 0.0

    def __init__(self, left: float) -> None:
        self.left = left

    def weighed(self, work: int, pivots: int) -> float:
        """A method's own counts, in the common unit."""
        return PIVOT_WEIGHT * work + PIVOT_WORK * pivots

    def update(self, work: float, pivots: int, standing: Standing) -> None:
        raise NotImplementedError

    def forget(self) -> None:
        """The method has lost its state."""


class ByWork(Forecast):
    def update(self, work: float, pivots: int, standing: Standing) -> None:
        self.left = max(self.left, GUIDED_GROWTH * work)


class ByPivots(Forecast):
    """The pivots to come, at their present cost: so many for each flaw of the basis, or else `expected` in all."""

    def __init__(self, left: float, rows: int, expected: int = 0) -> None:
        self.left, self.rows, self.expected, self.marks = left, rows, expected, list[_Mark]()

    def update(self, work: float, pivots: int, standing: Standing) -> None:
        now = _Mark(work, pivots, standing.count_flaws())
        then = next((mark for mark in reversed(self.marks) if mark.work <= WINDOW * work), None)
        self.marks.append(now)
        if then is None or pivots == 0:  # the first batch has paid for a factorisation
            return
        each = (work - then.work) / max(pivots - then.pivots, 1)
        if self.expected:
            left = each * (self.expected - pivots)
        else:
            left = each * PIVOTS_PER_FLAW * min(now.flaws, self.rows)
            if then.flaws > now.flaws > 0:
                left = min(left, MENDING_DELAY * (work - then.work) * now.flaws / (then.flaws - now.flaws))
        self.left = max(left, LEAST_LEFT * work)

    def forget(self) -> None:
        self.marks.clear()


class ByFactor(Forecast):
    """The interior start knows what its steps cost. What follows them is like any other simplex."""

    start: InteriorStart | None = None

    def weighed(self, work: int, pivots: int) -> float:
        return work

    def update(self, work: float, pivots: int, standing: Standing) -> None:
        assert self.start
        self.left, self.next_batch = self.start.work_left(work), self.start.next_batch

    def forget(self) -> None:
        self.start = None
