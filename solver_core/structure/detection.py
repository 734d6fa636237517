"""The search for a tree in one orientation: cheap orders first, and dearer ones only while they may help."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solver_core.kernels.arrays import Ints, Longs
from solver_core.model.tree import Tree
from solver_core.structure.cost import Appraisal, appraise
from solver_core.structure.dissection import dissection_orders
from solver_core.structure.pattern import Pattern, ShouldStop
from solver_core.structure.peeling import degree_order, peeling_order, stable_order
from solver_core.structure.shaping import shape


def peeled_trees(pattern: Pattern, stages: Longs | None, should_stop: ShouldStop) -> Iterator[Appraisal]:
    """Trees from peeling, each computed when it is asked for. `stages` is what a hint says of each row."""
    yield (first := _shaped(pattern, degree_order(pattern), stages, should_stop))
    # Shuffled input is slow to walk, and even a poor tree puts most rows beside their neighbours.
    rows = stable_order(first.tree.block_of_row)
    pattern = pattern.gathered(rows)
    order = peeling_order(pattern, should_stop)
    if not should_stop():
        second = _shaped(pattern, order, None if stages is None else stages[rows], should_stop)
        block_of_row = np.empty_like(rows)
        block_of_row[rows] = second.tree.block_of_row
        yield replace(second, tree=Tree(block_of_row, second.tree.parent))


def dissected_trees(pattern: Pattern, should_stop: ShouldStop) -> Iterator[Appraisal]:
    """Trees from dissection, until one is worthwhile."""
    for order in dissection_orders(pattern, should_stop):
        yield (found := _shaped(pattern, order, None, should_stop))
        if found.is_worthwhile:
            return


def _shaped(pattern: Pattern, order: Ints, stages: Longs | None, should_stop: ShouldStop) -> Appraisal:
    return appraise(shape(pattern, order, stages, should_stop), int((pattern.degrees == 0).sum()))
