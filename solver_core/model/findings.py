"""What the options `ranging` and `explain` add to a solution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from solver_core.kernels.arrays import Floats


@dataclass(frozen=True, eq=False)
class Ranging:
    """The interval of each cost, and of each row's bound, over which the basis holds. No end is an infinite one."""

    cost_lower: Floats
    cost_upper: Floats
    rhs_lower: Floats
    rhs_upper: Floats


@dataclass(frozen=True)
class Bound:
    """One side of a row or of a column."""

    kind: Literal["row", "column"]
    index: int
    name: str | None
    side: Literal["lower", "upper"]


@dataclass(frozen=True)
class Conflict:
    """Bounds that no point meets together, rows first. If `minimal`, some point meets all but any one of them."""

    bounds: Sequence[Bound]
    minimal: bool


@dataclass(frozen=True)
class Move(Bound):
    """A lower bound goes down `by` so much, and an upper bound up."""

    by: float


@dataclass(frozen=True)
class Repair:
    """The least sum of moves that makes the problem feasible."""

    total: float
    moves: Sequence[Move]


@dataclass(frozen=True)
class Statement:
    """A bound written out, such as "steel: 2 beams + bolts <= 7", and its block if it has one."""

    text: str
    block: str | None


@dataclass(frozen=True)
class ConflictText:
    """A conflict for people: its first bounds written out, and the blocks in which all of them lie."""

    statements: Sequence[Statement]
    blocks: Sequence[str]


def findings_from(plain: Mapping[str, Any]) -> dict[str, Any]:
    """Those of these fields of a solution that `plain` holds, rebuilt from lists and mappings."""
    found: dict[str, Any] = {}
    if ranging := plain.get("ranging"):
        no_ends = {"cost_lower": -np.inf, "cost_upper": np.inf, "rhs_lower": -np.inf, "rhs_upper": np.inf}
        found["ranging"] = Ranging(*(ends_from(ranging[name], no_end) for name, no_end in no_ends.items()))
    if conflict := plain.get("conflict"):
        found["conflict"] = Conflict(_each(Bound, conflict["bounds"]), conflict["minimal"])
    if text := plain.get("conflict_text"):
        found["conflict_text"] = ConflictText(_each(Statement, text["statements"]), tuple(text["blocks"]))
    if repair := plain.get("repair"):
        found["repair"] = Repair(repair["total"], _each(Move, repair["moves"]))
    return found


def ends_from(listed: Sequence[float | None], no_end: float) -> Floats:
    ends = np.array(listed, np.float64)
    return np.where(np.isnan(ends), no_end, ends)


def _each(kind: Any, items: Sequence[Mapping[str, Any]]) -> tuple[Any, ...]:
    return tuple(kind(*(item[name] for name in kind.__dataclass_fields__)) for item in items)
