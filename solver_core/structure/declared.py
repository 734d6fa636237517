"""The blocks that a user declares: their checks, and their order."""

from collections.abc import Sequence

import numpy as np

from solver_core.errors import ProblemError
from solver_core.kernels.arrays import Ints, Longs
from solver_core.model.options import Options
from solver_core.model.problem import Block, Problem
from solver_core.model.tree import Tree
from solver_core.structure.forest import block_sizes, common_ancestors, levels, preorder, split_columns
from solver_core.structure.ordering import order_blocks
from solver_core.structure.pattern import ShouldStop, columns_of, never


def declared_tree(problem: Problem, should_stop: ShouldStop = never) -> Tree:
    """Exactly the given blocks, and one more for rows in none, in an admissible order."""
    tree = declared_blocks(problem)
    if has_parents(problem):
        _check_admissible(problem, tree)
        return tree
    parent = order_blocks(columns_of(problem.matrix), tree.block_of_row, tree.block_count, should_stop)
    return Tree(tree.block_of_row, parent, tree.names)


def check_blocks(problem: Problem, options: Options) -> None:
    """Raise the ProblemError that a solve with these options would raise about the blocks."""
    if not problem.blocks:
        return
    tree = declared_blocks(problem)
    if has_parents(problem) and options.structure == "declared":
        _check_admissible(problem, tree)
    elif has_parents(problem) and options.structure == "auto":
        is_scenario_tree(problem, tree)


def has_parents(problem: Problem) -> bool:
    """Whether the user gave the order too."""
    return any(block.parent is not None for block in problem.blocks or ())


def declared_blocks(problem: Problem) -> Tree:
    """The blocks under the parents given, if any. Everything is checked but admissibility."""
    blocks = problem.blocks or ()
    number_of_name = _number_names(blocks)
    block_of_row = _partition(problem, blocks)
    _check_cover(problem, blocks, block_of_row)
    names, parent = list(number_of_name), _parents(blocks, number_of_name)
    if (block_of_row == len(blocks)).any() or not blocks:
        name = str(len(blocks))
        while name in number_of_name:
            name += "'"
        names.append(name)
        # Nothing says where the other rows belong, and above all roots they are always admissible.
        parent = np.append(np.where(has_parents(problem) & (parent < 0), len(blocks), parent), -1).astype(np.int32)
    return Tree(block_of_row, parent, tuple(names))


def is_scenario_tree(problem: Problem, tree: Tree) -> bool:
    """False if the order is admissible, and True if it is so for the dual. Anything else is an error.

    In a scenario tree, branches share only columns of a stage above them. A block counts as a stage if it has or
    lists such a column, or has no rows to have one in.
    """
    by_column = columns_of(problem.matrix)
    split = split_columns(tree, by_column)
    if not len(split):
        return False
    shared = by_column.select(split)
    top = common_ancestors(tree, shared)
    is_stage = np.append(block_sizes(tree) == 0, False)
    tops = np.repeat(top, shared.degrees)
    is_stage[tops[tree.block_of_row[shared.columns] == tops]] = True
    top_of_column = np.full(by_column.row_count, -1)
    top_of_column[split] = top
    listers, listed = _listed(problem.blocks or ())
    is_stage[listers[top_of_column[listed] == listers]] = True
    if len(wrong := split[~is_stage[top]]):
        raise _inadmissible(problem, tree, int(wrong[0]))
    return True


def _label(kind: str, index: int, names: Sequence[str] | None) -> str:
    return f"{kind} {index}" if names is None else f"{kind} {index} ({names[index]!r})"


def _number_names(blocks: Sequence[Block]) -> dict[str, int]:
    numbers: dict[str, int] = {}
    for number, block in enumerate(blocks):
        if (first := numbers.setdefault(block.name, number)) != number:
            raise ProblemError(f"blocks[{number}].name: {block.name!r} is already the name of blocks[{first}]")
    return numbers


def _flatten(lists: Sequence[Ints]) -> tuple[Longs, Longs]:
    """Which list each entry is from, and the entries."""
    sources = np.repeat(np.arange(len(lists)), [len(entries) for entries in lists])
    return sources, np.concatenate([np.empty(0, np.int64), *lists]).astype(np.int64)


def _listed(blocks: Sequence[Block]) -> tuple[Longs, Longs]:
    nothing = np.empty(0, np.int32)
    return _flatten([nothing if block.columns is None else block.columns for block in blocks])


def _check_range(blocks: Sequence[Block], sources: Longs, indices: Longs, kind: str, count: int) -> None:
    if len(wrong := np.flatnonzero((indices < 0) | (indices >= count))):
        number = sources[wrong[0]]
        raise ProblemError(
            f"blocks[{number}].{kind}s: block {blocks[number].name!r} lists {kind} {indices[wrong[0]]}, "
            f"which is out of range for {count} {kind}s"
        )


def _partition(problem: Problem, blocks: Sequence[Block]) -> Ints:
    row_count = problem.matrix.shape[0]
    sources, rows = _flatten([block.rows for block in blocks])
    _check_range(blocks, sources, rows, "row", row_count)
    if len(repeated := np.flatnonzero(np.bincount(rows) > 1)):
        first, second = sources[rows == repeated[0]][:2]
        where = "twice in block" if first == second else f"in both block {blocks[first].name!r} and block"
        raise ProblemError(
            f"blocks[{second}].rows: {_label('row', repeated[0], problem.row_names)} is {where} "
            f"{blocks[second].name!r}; the rows of blocks must not overlap"
        )
    block_of_row = np.full(row_count, len(blocks), np.int32)
    block_of_row[rows] = sources
    return block_of_row


def _check_cover(problem: Problem, blocks: Sequence[Block], block_of_row: Ints) -> None:
    lists_columns = np.array([*(block.columns is not None for block in blocks), False])
    if not lists_columns.any():
        return
    matrix = problem.matrix
    sources, listed = _listed(blocks)
    _check_range(blocks, sources, listed, "column", matrix.shape[1])
    columns, owners = np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr)), block_of_row[matrix.indices]
    allowed = np.append(np.sort(listed * len(lists_columns) + sources), -1)
    needed = columns * len(lists_columns) + owners
    is_allowed = allowed[np.searchsorted(allowed[:-1], needed)] == needed
    if len(missing := np.flatnonzero(lists_columns[owners] & ~is_allowed)):
        entry = missing[0]
        raise ProblemError(
            f"blocks[{owners[entry]}].columns: {_label('row', matrix.indices[entry], problem.row_names)} of block "
            f"{blocks[owners[entry]].name!r} has a nonzero in {_label('column', columns[entry], problem.column_names)}"
            ", which the block does not list"
        )


def _parents(blocks: Sequence[Block], number_of_name: dict[str, int]) -> Ints:
    for number, block in enumerate(blocks):
        if block.parent is not None and block.parent not in number_of_name:
            raise ProblemError(f"blocks[{number}].parent: block {block.name!r} has the unknown parent {block.parent!r}")
    parent = np.array([-1 if block.parent is None else number_of_name[block.parent] for block in blocks], np.int32)
    if len(rootless := np.flatnonzero(levels(parent) < 0)):
        steps: dict[int, int] = {}
        number = int(rootless[0])
        while number not in steps:
            steps[number], number = len(steps), int(parent[number])
        names = [repr(blocks[member].name) for member in list(steps)[steps[number] :]]
        cycle = " -> ".join([*(names if len(names) <= 8 else [*names[:7], "..."]), names[0]])
        raise ProblemError(f"blocks[{number}].parent: the parents form a cycle: {cycle}")
    return parent


def _check_admissible(problem: Problem, tree: Tree) -> None:
    if is_scenario_tree(problem, tree):
        error = _inadmissible(problem, tree, int(split_columns(tree, columns_of(problem.matrix))[0]))
        raise ProblemError(f'{error}; with structure "auto" such a scenario tree is solved by its dual')


def _inadmissible(problem: Problem, tree: Tree, column: int) -> ProblemError:
    rows = problem.matrix.indices[problem.matrix.indptr[column] : problem.matrix.indptr[column + 1]]
    enter, leave = (numbers[tree.block_of_row[rows]] for numbers in preorder(tree.parent))
    first, second = (
        f"{_label('row', row, problem.row_names)} of block {tree.name(tree.block_of_row[row])!r}"
        for row in sorted([rows[leave.argmin()], rows[enter.argmax()]])
    )
    return ProblemError(
        f"blocks: the order is not admissible: {_label('column', column, problem.column_names)} has nonzeros in "
        f"{first} and in {second}, and neither block is an ancestor of the other"
    )
