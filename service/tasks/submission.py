"""From a request's body to a job that is ready to be stored."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from service import codec
from service.errors import Refusal
from service.store.blobs import Kind
from service.tasks.multipart import boundary_of, read_parts
from solver_core import formats
from solver_core.formats import Limits, Source
from solver_core.model import Problem, WarmStart, revise
from solver_core.structure import check_blocks


@dataclass(frozen=True)
class Submission:
    """`fingerprint` is the same for requests that mean the same, whatever their boundary or compression."""

    name: str | None
    priority: int
    warnings: list[str]
    fingerprint: str
    values: dict[Kind, bytes]


def _prepare(problem: Problem, start: WarmStart | None = None, warnings: tuple[str, ...] = ()) -> Submission:
    check_blocks(problem, problem.options)
    values: dict[Kind, bytes] = {"problem": codec.encode(problem)}
    if start is not None:
        values["start"] = codec.encode(start)
    fingerprint = hashlib.sha256(values["problem"]).hexdigest()
    return Submission(problem.name, problem.options.priority, [*problem.warnings, *warnings], fingerprint, values)


def _json_object(source: Source, limits: Limits) -> Mapping[str, Any]:
    value = formats.read_json(source, limits)
    if not isinstance(value, dict):
        raise Refusal(422, f"{source.name} must be a JSON object")
    return value


def read_submission(body: bytes, content_type: str, limits: Limits) -> Submission:
    boundary = boundary_of(content_type)
    if boundary is None:
        return _prepare(formats.read_problem(Source("body", body), limits=limits))
    parts = read_parts(formats.decompress(Source("body", body), limits), boundary)
    if "model" not in parts:
        raise Refusal(422, "the part 'model' is missing or empty: send the problem's file under that name")
    problem = formats.read_problem(
        parts["model"],
        blocks=parts.get("blocks"),
        time=parts.get("time"),
        stoch=parts.get("stoch"),
        options=_json_object(Source("options", parts["options"].data), limits) if "options" in parts else None,
        limits=limits,
    )
    return _prepare(problem)


def read_revision(body: bytes, problem: bytes, solution: bytes | None, limits: Limits) -> Submission:
    """The revision gets the whole problem and its own copy of the basis, so that it outlives its parent."""
    revised = revise(codec.decode_problem(problem), _json_object(Source("body", body), limits))
    if solution is None:
        return _prepare(revised, warnings=("the parent job left no basis, so this one starts without",))
    parent = codec.decode_solution(solution)
    return _prepare(revised, WarmStart(parent.basis, parent.structure))
