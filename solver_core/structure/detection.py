"""The search for a tree in one orientation: cheap orders first, and dearer ones only while they may help."""

from collections.abc import Iterator

from solver_core.arrays import Longs
from solver_core.structure.cost import Appraisal, appraise
from solver_core.structure.dissection import promising_dissection
from solver_core.structure.pattern import Pattern, ShouldStop
from solver_core.structure.peeling import degree_order, peeling_order
from solver_core.structure.shaping import shape


def peeled_trees(pattern: Pattern, stages: Longs | None, should_stop: ShouldStop) -> Iterator[Appraisal]:
    """Trees from peeling, each computed when it is asked for. `stages` is what a hint says of each row."""
    yield appraise(shape(pattern, degree_order(pattern), stages))
    order = peeling_order(pattern, should_stop)
    if not should_stop():
        yield appraise(shape(pattern, order, stages))


def dissected_trees(pattern: Pattern, should_stop: ShouldStop) -> Iterator[Appraisal]:
    """The tree from nested dissection, if that is worth its time."""
    order = promising_dissection(pattern, should_stop)
    if order is not None and not should_stop():
        yield appraise(shape(pattern, order))
