"""A conflict as the rows themselves, with names and numbers, and the blocks in which it lies."""

from solver_core.model.findings import Bound, Conflict, ConflictText, Statement
from solver_core.model.problem import Problem
from solver_core.model.solution import Structure

MOST_STATEMENTS, MOST_TERMS = 200, 12


def text_of(problem: Problem, conflict: Conflict, structure: Structure | None) -> ConflictText:
    block_of, shown = _blocks(problem, structure), conflict.bounds[:MOST_STATEMENTS]
    rows = problem.matrix[[bound.index for bound in shown if bound.kind == "row"]].tocsr()
    statements = []
    for at, bound in enumerate(shown):  # The rows come first.
        if bound.kind == "row":
            span = slice(*rows.indptr[at : at + 2])
            terms = _sum(problem, rows.indices[span].tolist(), rows.data[span].tolist())
            left = f"{bound.name or f'row {bound.index}'}: {terms}"
        else:
            left = _column(problem, bound.index)
        statements.append(Statement(f"{left} {_side(problem, bound)}", block_of.get((bound.kind, bound.index))))
    blocks = dict.fromkeys(block_of.get((bound.kind, bound.index)) for bound in conflict.bounds)
    return ConflictText(tuple(statements), tuple(name for name in blocks if name is not None))


def _blocks(problem: Problem, structure: Structure | None) -> dict[tuple[str, int], str]:
    """The user's own blocks if there are any: they also hold what presolve removed."""
    if problem.blocks:
        return {("row", row): block.name for block in problem.blocks for row in block.rows.tolist()}
    if structure is None or len(structure.blocks) < 2:
        return {}
    kind = "row" if structure.orientation == "primal" else "column"
    return {(kind, index): block.name for block in structure.blocks for index in block.rows.tolist()}


def _column(problem: Problem, index: int) -> str:
    return problem.column_names[index] if problem.column_names else f"x[{index}]"


def _sum(problem: Problem, columns: list[int], values: list[float]) -> str:
    terms = [
        f"{'-' if value < 0 else '+'} {'' if abs(value) == 1 else f'{abs(value):.12g} '}{_column(problem, column)}"
        for column, value in zip(columns[:MOST_TERMS], values, strict=False)
    ]
    if len(columns) > MOST_TERMS:
        terms.append(f"+ ... ({len(columns):,} terms in all)")
    return " ".join(terms).removeprefix("+ ") or "0"


def _side(problem: Problem, bound: Bound) -> str:
    value = getattr(problem, f"row_{bound.side}" if bound.kind == "row" else bound.side)[bound.index]
    return f"{'>=' if bound.side == 'lower' else '<='} {value:.12g}"
