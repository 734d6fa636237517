"""What a worker and its solver say to each other. Large values pass in their stored form."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Solve:
    job_id: str
    problem: bytes
    start: bytes | None


@dataclass(frozen=True)
class Stop:
    """End the solve with the best point so far."""


@dataclass(frozen=True)
class SaveBasis:
    """Send a checkpoint as soon as there is one."""


@dataclass(frozen=True)
class Progressed:
    progress: dict[str, object]


@dataclass(frozen=True)
class Traced:
    count: int
    data: bytes


@dataclass(frozen=True)
class TraceCut:
    """The trace has reached its limit, and records were dropped."""


@dataclass(frozen=True)
class Saved:
    """The tree, or a checkpoint."""

    kind: Literal["structure", "start"]
    data: bytes


@dataclass(frozen=True)
class Solved:
    termination: str
    objective: float | None
    warnings: list[str]
    solution: bytes


@dataclass(frozen=True)
class Failed:
    """The solver raised an exception, which it would do again."""

    reason: str
