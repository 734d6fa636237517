"""What a solve returns, in the user's order, units and sense."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from solver_core.kernels.arrays import Floats, Ints
from solver_core.model.lp import Basis, Termination


@dataclass(frozen=True, eq=False)
class StructureBlock:
    """One block of the tree. Its `rows` are the user's rows, or under the dual orientation the user's columns."""

    name: str
    parent: str | None
    rows: Ints


@dataclass(frozen=True, eq=False)
class Structure:
    """The tree that the solver used. What presolve removed is in no block."""

    source: Literal["declared", "detected", "none"]
    orientation: Literal["primal", "dual"]
    depth: int
    chain_rows: int
    blocks: Sequence[StructureBlock]


@dataclass(frozen=True)
class Residuals:
    """The largest relative violations of the optimality conditions, on the original problem."""

    primal: float
    dual: float
    gap: float


@dataclass(frozen=True, eq=False)
class WarmStart:
    """Where to restart a problem of the same matrix."""

    basis: Basis
    structure: Structure | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    """The answer. There is always a point; `objective` is None if the problem is infeasible or unbounded."""

    termination: Termination
    message: str
    objective: float | None
    x: Floats
    row_activity: Floats
    feasible: bool
    row_names: Sequence[str] | None
    column_names: Sequence[str] | None
    duals: Floats
    reduced_costs: Floats
    basis: Basis
    farkas: Floats | None
    ray: Floats | None
    residuals: Residuals
    iterations: int
    seconds: float
    timings: dict[str, float]
    structure: Structure | None = None
    warnings: Sequence[str] = field(default_factory=tuple)
