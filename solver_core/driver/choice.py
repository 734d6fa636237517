"""Which method runs first, and when it gives way to the interior start.

Everything is decided by counts of work, so a solve takes the same way on every run. The limits are shares of the
interior start's predicted work, a unit of which takes about as long as one of the simplex.
"""

import contextlib
from functools import cached_property
from typing import NamedTuple

from solver_core.guidance import can_guide
from solver_core.interior import InteriorStart
from solver_core.model.solution import Method
from solver_core.sifting import is_wide
from solver_core.simplex.engine import Engine
from solver_core.simplex.optimise import optimise

LIMITS: dict[Method, float] = {"guided": 0.7, "sifting": 0.6, "primal": 0.3, "dual": 0.45}
WARM_LIMIT = 1.0
ANALYSIS_SHARE = 0.2  # of its least work: the analysis may take this, and as much as the pivots have
FIRST_REVIEW, REVIEW_GROWTH = 1_000_000, 0.3

# A forecast is the work so far, and that of the pivots to come at their present cost.
FORECAST_LIMIT = 0.8
DUAL_PIVOTS_PER_ROW = 1.5
PIVOTS_PER_VIOLATION = 5  # for each row that the dual method has yet to mend
SIFTING_PIVOTS_PER_ROW = 20
SIFTING_TRIAL = 0.2  # one round may be all that it needs
INSPECTION_TRIAL = 0.1


class Overrun(Exception):
    """The running method is to give way. The text says why."""


class Choice(NamedTuple):
    method: Method
    reason: str


def first_choice(engine: Engine, primal_only: bool) -> Choice:
    options, layout = engine.watch.options, engine.layout
    if options.method in ("interior", "dual"):
        return Choice(options.method, "the options ask for it")
    if options.structure == "auto" and can_guide(layout):
        return Choice("guided", "the tree has many subtrees that are alike")
    if primal_only or options.method == "primal":
        return Choice("primal", "the options ask for it")
    if layout.block_count > 1:
        return Choice("primal", "its pivots change only one chain of the tree")
    if is_wide(layout):
        return Choice("sifting", "there are far more columns than rows")
    return Choice("dual", "its pivots cost less than an interior-point solve would")


def may_give_way(engine: Engine) -> bool:
    options = engine.watch.options
    return options.method in ("auto", "interior") and options.structure != "declared"


class Referee:
    """Reviews a method from time to time. `method` is None for a warm start."""

    def __init__(self, engine: Engine, method: Method | None) -> None:
        self.engine, self.method, self.began = engine, method, engine.watch.work
        self.first_pivots = self.last_pivots = engine.watch.iterations
        self.last_spent = 0

    @cached_property
    def interior(self) -> InteriorStart:
        return InteriorStart(self.engine)

    @property
    def spent(self) -> int:
        return self.engine.watch.work - self.began

    def predicted_work(self) -> float:
        return self.interior.predicted_work(self.spent + ANALYSIS_SHARE * self.interior.least_work)

    def review(self) -> int:
        """The work until the next review. Raises Overrun."""
        worth, reason = self._worth() if self.spent else (0.0, "")
        # The lower bound comes first, since it needs no analysis.
        if worth and worth > self.interior.least_work and worth > self.predicted_work():
            raise Overrun(reason)
        return max(FIRST_REVIEW, int(REVIEW_GROWTH * self.spent))

    def _worth(self) -> tuple[float, str]:
        """An interior start of less work than this is to be preferred, and why."""
        spent, pivots = self.spent, self.engine.watch.iterations
        found = [(spent / (LIMITS[self.method] if self.method else WARM_LIMIT), "the pivots cost more")]
        each = (spent - self.last_spent) / max(pivots - self.last_pivots, 1)
        self.last_spent, self.last_pivots = spent, pivots
        rows, made = self.engine.layout.row_count, pivots - self.first_pivots
        if self.method == "sifting" and made > rows:
            forecast = SIFTING_PIVOTS_PER_ROW * rows * spent / made
            found.append((min(forecast / FORECAST_LIMIT, spent / SIFTING_TRIAL), "the pivots of sifting are dear"))
        if self.method == "dual":
            left = int(max(DUAL_PIVOTS_PER_ROW * rows - made, PIVOTS_PER_VIOLATION * self.engine.count_violations()))
            forecast = spent + left * each
            found.append(
                (forecast / FORECAST_LIMIT, f"the dual simplex would need some {left:,} more pivots, which cost more")
            )
        return max(found)


class _TrialOver(Exception):
    pass


def foreseen_choice(engine: Engine, primal_only: bool) -> Choice:
    """What a cold solve would do, as far as a short run of the dual method can tell."""
    choice = first_choice(engine, primal_only)
    if choice.method != "dual" or not may_give_way(engine):
        return choice
    referee = Referee(engine, "dual")

    def review() -> int:
        allowed = referee.review()
        if referee.spent > INSPECTION_TRIAL * min(referee.predicted_work(), 20 * referee.interior.least_work):
            raise _TrialOver
        return allowed

    engine.watch.reviewer = review
    try:
        with contextlib.suppress(_TrialOver):
            optimise(engine, by_dual=True, cold=True)
    except Overrun as overrun:
        entries = referee.interior.analysis.tree.entries
        return Choice("interior", f"{overrun}, and the interior method's factor has only {entries:,} entries")
    return choice
