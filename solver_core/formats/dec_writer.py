"""Writes a .dec file, which has one level of blocks under the master rows."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from solver_core.formats.dec import MASTER
from solver_core.kernels.arrays import Longs
from solver_core.model.problem import Block, Problem
from solver_core.model.solution import Structure, StructureBlock


def block_numbers(problem: Problem, find_structure: Callable[[], Structure]) -> Longs:
    """For each row its block, from 1, or 0 for the master. The blocks are the declared ones, or else those found."""
    if not problem.blocks:
        return _found_numbers(problem, find_structure())
    numbers = np.zeros(problem.matrix.shape[0], np.int64)
    for number, block in enumerate(problem.blocks, 1):
        numbers[block.rows] = 0 if block.name == MASTER else number
    if numbers.all():
        has_order = any(block.parent is not None for block in problem.blocks)
        tree: Sequence[Block | StructureBlock] = problem.blocks if has_order else find_structure().blocks
        parents = {block.parent for block in tree}
        tops = [block for block in tree if block.parent is None and block.name in parents]
        if len(tops) == 1:
            numbers[tops[0].rows] = 0
    return numbers


def _found_numbers(problem: Problem, structure: Structure) -> Longs:
    """The master is the top of the tree, down to where no subtree holds more than half. Each subtree is a block."""
    children: dict[str | None, list[StructureBlock]] = {}
    for block in structure.blocks:
        children.setdefault(block.parent, []).append(block)
    top_down = list(children.get(None, ()))
    for block in top_down:
        top_down += children.get(block.name, ())
    size: dict[str | None, int] = dict.fromkeys([None, *(block.name for block in top_down)], 0)
    for block in reversed(top_down):
        size[block.name] += len(block.rows)
        size[block.parent] += size[block.name]
    is_dual = structure.orientation == "dual"
    numbers = np.zeros(problem.matrix.shape[is_dual], np.int64)
    number_of: dict[str | None, int] = {None: 0}
    for position, block in enumerate(top_down, 1):
        is_master = block.name in children and 2 * size[block.name] > size[None]
        numbers[block.rows] = number_of[block.name] = 0 if is_master else number_of[block.parent] or position
    if not is_dual:
        return numbers
    # The blocks hold columns, and those of a row lie in the master and in at most one subtree.
    of_rows = np.zeros(problem.matrix.shape[0], np.int64)
    np.maximum.at(of_rows, problem.matrix.indices, np.repeat(numbers, np.diff(problem.matrix.indptr)))
    return of_rows


def dec_lines(row_names: Sequence[str], numbers: Longs) -> Iterator[str]:
    """The blocks that have rows are numbered anew, in their order."""
    order = np.argsort(numbers, kind="stable")
    master, *blocks = np.split(order, np.flatnonzero(np.diff(numbers[order], prepend=0)))
    yield f"PRESOLVED\n0\nNBLOCKS\n{len(blocks)}\n"
    for heading, rows in [
        *((f"BLOCK {number}", rows) for number, rows in enumerate(blocks, 1)),
        ("MASTERCONSS", master),
    ]:
        yield heading + "\n"
        yield from (row_names[row] + "\n" for row in rows.tolist())
