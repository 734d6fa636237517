"""Why a problem is infeasible, in a few lines."""

from collections.abc import Iterator, Sequence

from chainlp.commands.text import aligned, counted, plain, short_name
from solver_core.model import Conflict, Repair, Solution

_MOST_STATEMENTS, _MOST_BLOCKS, _MOST_MOVES = 40, 10, 10


def explanation_lines(solution: Solution) -> Iterator[str]:
    if solution.conflict and (text := solution.conflict_text):
        shown, count = text.statements[:_MOST_STATEMENTS], len(solution.conflict.bounds)
        yield ""
        yield f"Conflict   {_claim(solution.conflict)}"
        if text.blocks:
            yield f"In blocks  {_listed(text.blocks)}"
        yield from (f"  {plain(statement.text)}" for statement in shown)
        if count > len(shown):
            yield f"  (the first {len(shown)} of {count:,}; --output has them all)"
    if solution.repair:
        yield from _repair_lines(solution.repair)


def _claim(conflict: Conflict) -> str:
    rest = "without any one, the rest can hold" if conflict.minimal else "a smaller set may exist"
    return f"{counted(len(conflict.bounds), 'bound')} that no point meets; {rest}"


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_BLOCKS:,} more" if len(names) > _MOST_BLOCKS else ""
    return ", ".join(map(short_name, names[:_MOST_BLOCKS])) + more


def _repair_lines(repair: Repair) -> Iterator[str]:
    yield ""
    yield f"Repair     move {counted(len(repair.moves), 'bound')} by {repair.total:.9g} in all"
    rows = [
        [
            f"  {move.kind} {short_name(move.name or str(move.index))}",
            f"{move.side} bound",
            f"{move.by if move.side == 'upper' else -move.by:+.9g}",
        ]
        for move in sorted(repair.moves, key=lambda move: -move.by)[:_MOST_MOVES]
    ]
    yield from aligned(rows)
    if len(repair.moves) > len(rows):
        yield f"  (the largest {len(rows)})"
