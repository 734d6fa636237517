"""What a user may set for one solve."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Options:
    """The `options` of a problem; docs/api.md explains each."""

    structure: Literal["auto", "declared", "none"] = "auto"
    method: Literal["auto", "primal", "dual"] = "auto"
    trace: Literal["summary", "full", "none"] = "summary"
    time_limit: float | None = None
    iteration_limit: int | None = None
    threads: int = 1
    presolve: bool = True
    feasibility_tolerance: float = 1e-7
    optimality_tolerance: float = 1e-7
    relax_integers: bool = False
    sense: Literal["minimize", "maximize"] | None = None
    priority: int = 0
