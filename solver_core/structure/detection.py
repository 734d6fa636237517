"""The search for a tree in one orientation: cheap orders first, and dearer ones only while they may help."""

from collections.abc import Iterator

from solver_core.arrays import Ints, Longs
from solver_core.structure.cost import Appraisal, appraise
from solver_core.structure.dissection import dissection_orders
from solver_core.structure.pattern import Pattern, ShouldStop
from solver_core.structure.peeling import degree_order, peeling_order
from solver_core.structure.shaping import shape


def peeled_trees(pattern: Pattern, stages: Longs | None, should_stop: ShouldStop) -> Iterator[Appraisal]:
    """Trees from peeling, each computed when it is asked for. `stages` is what a hint says of each row."""
    yield _shaped(pattern, degree_order(pattern), stages, should_stop)
    order = peeling_order(pattern, should_stop)
    if not should_stop():
        yield _shaped(pattern, order, stages, should_stop)


def dissected_trees(pattern: Pattern, should_stop: ShouldStop) -> Iterator[Appraisal]:
    """Trees from dissection, until one pays."""
    for order in dissection_orders(pattern, should_stop):
        yield (found := _shaped(pattern, order, None, should_stop))
        if found.pays:
            return


def _shaped(pattern: Pattern, order: Ints, stages: Longs | None, should_stop: ShouldStop) -> Appraisal:
    return appraise(shape(pattern, order, stages, should_stop), int((pattern.degrees == 0).sum()))
