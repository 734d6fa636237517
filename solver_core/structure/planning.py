"""The choice of an orientation and a tree."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solver_core.kernels.arrays import Ints
from solver_core.model.lp import Basis, Lp
from solver_core.model.solution import Structure
from solver_core.model.tree import Tree, one_block
from solver_core.structure import thresholds
from solver_core.structure.cost import Appraisal, appraise
from solver_core.structure.description import Orientation, Source, describe_tree
from solver_core.structure.detection import dissected_trees, peeled_trees
from solver_core.structure.dual import Dualised, dualise_folded
from solver_core.structure.folding import Folding, fold_singletons
from solver_core.structure.forest import split_columns
from solver_core.structure.hint import Hint, named_after, restricted, stages_of
from solver_core.structure.pattern import Pattern, ShouldStop, columns_of, never


@dataclass(frozen=True, eq=False)
class Plan:
    """`tree` is admissible for `dual.lp` if there is a dual, and otherwise for the problem itself."""

    source: Source
    tree: Tree
    dual: Dualised | None = None

    @property
    def orientation(self) -> Orientation:
        return "primal" if self.dual is None else "dual"


def describe(plan: Plan, rows: Ints | None = None, columns: Ints | None = None) -> Structure:
    """The plan's tree in the user's indices, given the `rows` and `columns` that presolve kept, if it ran."""
    if plan.dual is not None:
        rows = plan.dual.columns if columns is None else columns[plan.dual.columns]
    return describe_tree(plan.tree, plan.source, plan.orientation, rows)


class _Side:
    """One orientation of an LP: the primal, or with a folding the dual. Its patterns are built when needed."""

    def __init__(self, lp: Lp, hint: Hint | None, folding: Folding | None = None) -> None:
        self.lp, self.folding = lp, folding
        self.row_count = lp.row_count if folding is None else len(folding.kept)
        self.hinted: Tree | None = None
        if hint is not None:
            self.hinted = hint.on_rows if folding is None else restricted(hint.on_columns, folding.kept)
        self.penalty = 1.0 if folding is None else thresholds.DUAL_PENALTY

    @cached_property
    def pattern(self) -> Pattern:
        by_column = columns_of(self.lp.matrix)
        return by_column.transposed if self.folding is None else by_column.select(self.folding.kept)

    @cached_property
    def least_cost(self) -> float:
        """The rows of one column lie on one chain."""
        if self.folding is None:
            return float(np.diff(self.lp.matrix.indptr).max(initial=0))
        return self.penalty * float(np.bincount(self.pattern.columns).max(initial=0))

    def admits(self, tree: Tree) -> bool:
        if (tree.block_of_row < 0).any() or not tree.block_count:
            return False
        by_column = columns_of(self.lp.matrix) if self.folding is None else self.pattern.transposed
        return tree.block_count == 1 or not len(split_columns(tree, by_column))


@dataclass(frozen=True, eq=False)
class _Choice:
    side: _Side
    found: Appraisal
    source: Source

    @property
    def cost(self) -> float:
        return self.side.penalty * self.found.cost


def plan(lp: Lp, hint: Hint | None = None, should_stop: ShouldStop = never, basis: Basis | None = None) -> Plan:
    """The orientation and the tree to solve `lp` with. `basis` is that of a warm start, which a dual must suit."""
    fallback = Plan("none", one_block(lp.row_count))
    if not lp.matrix.nnz or (hint is not None and hint.source == "none") or should_stop():
        return fallback
    if hint is None and lp.row_count < thresholds.LEAST_CUT_ROWS:
        return fallback
    if hint is None and _sample_has_no_tree(lp, should_stop):
        return fallback
    sides = [_Side(lp, hint)]
    if (lp.lower <= lp.upper).all() and (lp.row_lower <= lp.row_upper).all():
        sides.append(_Side(lp, hint, fold_singletons(lp, basis)))
    sides = sorted((side for side in sides if side.row_count), key=lambda side: side.least_cost)
    choice = None if hint is None or should_stop() else _follow(hint, sides, should_stop)
    choice = choice or _detect(sides, should_stop)
    if choice is None or should_stop():
        return fallback
    side, tree = choice.side, choice.found.tree
    dual = None if side.folding is None else dualise_folded(lp, side.folding)
    if should_stop():
        return fallback
    if len(split_columns(tree, columns_of((dual.lp if dual else lp).matrix))):
        raise AssertionError("the chosen tree is not admissible")
    return Plan(choice.source, tree, dual)


def _sample_has_no_tree(lp: Lp, should_stop: ShouldStop) -> bool:
    """More columns only tie the rows closer, so a part of a wide problem can rule a tree out."""
    count = thresholds.WIDE_SAMPLE * lp.row_count
    if lp.column_count < 4 * count or lp.matrix.nnz < thresholds.SAMPLED_NONZEROS:
        return False
    chosen = np.sort(np.random.default_rng(0).choice(lp.column_count, count, replace=False))
    sample = replace(
        lp, matrix=lp.matrix[:, chosen], costs=lp.costs[chosen], lower=lp.lower[chosen], upper=lp.upper[chosen]
    )
    return plan(sample, None, should_stop).source == "none"


def _follow(hint: Hint, sides: list[_Side], should_stop: ShouldStop) -> _Choice | None:
    """The hint's tree as it is, where that will do, or else the best that starts from it."""
    hinted = {side: side.hinted for side in sides if side.hinted is not None}
    given = [_Choice(side, appraise(tree), hint.source) for side, tree in hinted.items() if side.admits(tree)]
    as_given = max(given, key=lambda choice: choice.found.gain, default=None)
    if as_given is not None:
        found = as_given.found
        if hint.is_stored or as_given.side.lp.row_count <= thresholds.SMALL_PROBLEM:
            return as_given
        if not found.is_worthwhile or found.rows < thresholds.TINY_ROWS * found.tree.block_count:
            as_given = None

    def trees(side: _Side) -> Iterator[Appraisal]:
        return peeled_trees(side.pattern, stages_of(hinted[side], side.pattern), should_stop)

    best = _best(list(hinted), trees, as_given, should_stop)
    if best is None or best is as_given:
        return best
    return _Choice(best.side, replace(best.found, tree=named_after(best.found.tree, hinted[best.side])), hint.source)


def _detect(sides: list[_Side], should_stop: ShouldStop) -> _Choice | None:
    best = _best(sides, lambda side: peeled_trees(side.pattern, None, should_stop), None, should_stop)
    if best is None or best.found.largest_leaf > thresholds.LARGEST_LEAF:
        large = [side for side in sides if side.row_count > thresholds.LARGEST_LEAF]
        best = _best(large, lambda side: dissected_trees(side.pattern, should_stop), best, should_stop)
    for side in sides:  # a dual that is far smaller is worth solving even as one block
        whole = _Choice(side, appraise(one_block(side.row_count)), "detected")
        is_far_smaller = whole.cost * thresholds.TREE_GAIN <= side.lp.row_count > thresholds.SMALL_PROBLEM
        if is_far_smaller and (best is None or whole.cost < best.cost):
            best = whole
    return best


def _best(
    sides: list[_Side], trees: Callable[[_Side], Iterator[Appraisal]], best: _Choice | None, should_stop: ShouldStop
) -> _Choice | None:
    """The cheapest tree that is worthwhile, among `best` and the `trees` of each side."""
    for side in sides:
        # A tree must beat one block on the problem as given, too.
        ceiling = side.lp.row_count if best is None else best.cost
        if side.least_cost >= ceiling or should_stop():
            continue
        for found in trees(side):
            choice = _Choice(side, found, "detected")
            if found.is_worthwhile and found.chain_rows < ceiling and (best is None or choice.cost < best.cost):
                best = choice
                if found.is_settled:
                    return best
            if should_stop():
                break
        if best is not None and best.found.gain >= thresholds.DECISIVE_GAIN:
            break
    return best
