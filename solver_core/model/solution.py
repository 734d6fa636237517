"""What a solve returns, in the user's order, units and sense."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from solver_core.kernels.arrays import Floats, Ints
from solver_core.model.lp import Basis, Termination

LIMITS = (Termination.TIME_LIMIT, Termination.ITERATION_LIMIT, Termination.CANCELLED)
Method: TypeAlias = Literal["guided", "interior", "sifting", "primal", "dual"]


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
    """Where to restart a problem of the same matrix. A start that was interrupted also leaves its point."""

    basis: Basis
    structure: Structure | None = None
    interrupted: Literal["guided", "crossover", "early"] | None = None  # "early": there is nothing to go on from
    x: Floats | None = None
    duals: Floats | None = None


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
    method: Sequence[Method] = ()
    interior_steps: int = 0


def warm_start_of(solution: Solution) -> WarmStart:
    """For a revision, or to continue a solve that was stopped."""
    if solution.termination not in LIMITS:
        return WarmStart(solution.basis, solution.structure)
    return interrupted_start(
        solution.basis, solution.structure, solution.method, solution.timings, solution.x, solution.duals
    )


def interrupted_start(
    basis: Basis,
    structure: Structure | None,
    methods: Sequence[Method],
    stages: Container[str],
    x: Floats,
    duals: Floats,
) -> WarmStart:
    """From what had run when a solve was stopped or saved."""
    if list(methods[-1:]) == ["interior"]:
        is_past = "crossover" in stages
        return WarmStart(basis, structure, "crossover", x, duals) if is_past else WarmStart(basis, structure, "early")
    if list(methods[-1:]) == ["guided"]:
        return WarmStart(basis, structure, "guided", x, duals)
    return WarmStart(basis, structure)
