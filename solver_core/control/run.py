"""A method as something that is advanced by an amount of work, asked how it stands, and taken up again or left.

A method is written as a generator. Before each batch of work it yields how it stands, and is sent the work that it may
do before the next pause. What happens at a pause is the business of whoever runs it.
"""

from collections.abc import Callable, Generator
from typing import Generic, NamedTuple, Self, TypeAlias, TypeVar

from solver_core.control.watch import NO_LIMIT, Watch

Outcome = TypeVar("Outcome")


class Standing(NamedTuple):
    count_flaws: Callable[[], int] = int  # that the pivots have yet to mend
    doubts_feasibility: bool = False  # a start has found no prices
    ends_turn: bool = False  # what comes next is dear, and the forecast has changed
    has_answer: bool = False  # the start's point may pass the checker as it is


Steps: TypeAlias = Generator[Standing, int, Outcome]


class Run(Generic[Outcome]):
    """A context. Leaving it unwinds a method that has not ended."""

    outcome: Outcome

    def __init__(self, steps: Steps[Outcome], watch: Watch) -> None:
        self._steps, self._watch = steps, watch
        self._stage: str | None = None  # None until it has begun
        self.standing, self.has_ended, self.work = Standing(), False, 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._steps.close()
        self.standing = Standing()

    def advance(self, work: int) -> None:
        """To the next pause, after about this much work at most. Raises Stopped at a limit."""
        watch, began = self._watch, self._watch.work
        if self._stage not in (None, watch.stage):
            watch.enter(self._stage)
        try:
            self.standing = self._steps.send(work) if self._stage else next(self._steps)
        except StopIteration as end:
            self.standing, self.has_ended, self.outcome = Standing(), True, end.value
        self._stage, self.work = watch.stage, self.work + watch.work - began


def complete(steps: Steps[Outcome], watch: Watch) -> Outcome:
    with Run(steps, watch) as run:
        while not run.has_ended:
            run.advance(NO_LIMIT)
        return run.outcome
