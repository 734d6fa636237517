"""A solution and a tree in a few lines, by name."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from chainlp.commands.explanation import explanation_lines
from chainlp.commands.text import aligned, counted, plain, short_name
from solver_core.analysis import Inspection
from solver_core.model import Floats, Solution, Structure, StructureBlock

_MOST_ENTRIES = 10
_MOST_CHILDREN = 4
_MOST_LEVELS = 4


def solution_lines(solution: Solution) -> Iterator[str]:
    yield f"Status     {solution.termination}: {plain(solution.message)}"
    if solution.objective is not None:
        remark = "" if solution.feasible else " (the point is not feasible)"
        yield f"Objective  {solution.objective + 0.0:.12g}{remark}"
    yield f"Size       {counted(len(solution.duals), 'row')}, {counted(len(solution.x), 'column')}"
    if solution.structure is not None:
        yield f"Structure  {_structure_line(solution.structure)}"
    if solution.method:
        yield f"Method     {', then '.join(solution.method)}"
    steps = f"{counted(solution.interior_steps, 'interior step')} and " if solution.interior_steps else ""
    yield f"Work       {steps}{counted(solution.iterations, 'iteration')} in {solution.seconds:.3f} s"
    if solution.conflict:
        yield from explanation_lines(solution)
    elif solution.farkas is not None:
        yield from _largest("row", solution.row_names, {"weight in the proof": solution.farkas})
    elif solution.ray is not None:
        yield from _largest("column", solution.column_names, {"improving ray": solution.ray})
    elif solution.objective is not None:
        columns, rows = {"value": solution.x}, {"dual": solution.duals, "activity": solution.row_activity}
        if ranging := solution.ranging:
            columns |= {"cost from": ranging.cost_lower, "cost to": ranging.cost_upper}
            rows |= {"bound from": ranging.rhs_lower, "bound to": ranging.rhs_upper}
        yield from _largest("column", solution.column_names, columns)
        if solution.termination == "optimal":
            yield from _largest("row", solution.row_names, rows)


def _largest(kind: str, names: Sequence[str] | None, vectors: Mapping[str, Floats]) -> Iterator[str]:
    """The largest nonzeros of the first vector, in the problem's order."""
    sizes = np.abs(next(iter(vectors.values())))
    nonzeros = np.flatnonzero(sizes)
    if not len(nonzeros):
        return
    shown = np.sort(nonzeros[np.argsort(-sizes[nonzeros], kind="stable")[:_MOST_ENTRIES]]).tolist()
    rows = [
        [short_name(names[index]) if names else str(index), *(f"{v[index] + 0.0:.9g}" for v in vectors.values())]
        for index in shown
    ]
    yield ""
    yield from aligned([[kind, *vectors], *rows])
    if len(nonzeros) > len(shown):
        yield f"(the largest {len(shown)} of {len(nonzeros):,} nonzeros)"


def _structure_line(structure: Structure) -> str:
    blocks, chain = counted(len(structure.blocks), "block"), counted(structure.chain_rows, "row")
    return f"{structure.source}, {structure.orientation}: {blocks}, depth {structure.depth}, longest chain {chain}"


def inspection_lines(found: Inspection) -> Iterator[str]:
    yield f"Size       {_sizes(found.rows, found.columns, found.nonzeros)}"
    yield f"Presolved  {_sizes(found.presolved_rows, found.presolved_columns, found.presolved_nonzeros)}"
    for name, sizes in vars(found.ranges).items():
        if sizes:
            yield f"{name.capitalize():11}{plain(str(sizes))}"
    yield f"Method     {found.method}: {found.method_reason}"
    yield f"Structure  {_structure_line(found.structure)}"
    children: dict[str | None, list[StructureBlock]] = defaultdict(list)
    for block in found.structure.blocks:
        children[block.parent].append(block)
    if children:
        yield ""
        yield from _tree(children, None, 0, "row" if found.structure.orientation == "primal" else "column")
    yield ""
    yield found.verdict


def _sizes(rows: int, columns: int, nonzeros: int) -> str:
    return f"{counted(rows, 'row')}, {counted(columns, 'column')}, {counted(nonzeros, 'nonzero')}"


def _tree(
    children: Mapping[str | None, list[StructureBlock]], parent: str | None, level: int, unit: str
) -> Iterator[str]:
    """The first blocks under `parent`. Fewer are shown at each level, so that a bushy tree fits a screen."""
    blocks, indent = children.get(parent, []), "  " * level
    room = 0 if level == _MOST_LEVELS else _MOST_CHILDREN if level < 2 else 2
    for block in blocks[:room]:
        yield f"{indent}{short_name(block.name)}: {counted(len(block.rows), unit)}"
        yield from _tree(children, block.name, level + 1, unit)
    if rest := blocks[room:]:
        for block in rest:  # The list grows as it is read, to take in all descendants.
            rest += children.get(block.name, [])
        yield f"{indent}... {counted(len(rest), 'more block')}, {counted(sum(len(b.rows) for b in rest), unit)}"
