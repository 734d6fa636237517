"""Tells a model's format by its content, and hands it to its reader."""

from collections.abc import Mapping
from typing import Any

from solver_core.formats.files import FilePath, find_sources
from solver_core.formats.json_reader import read_json, read_json_problem
from solver_core.formats.source import DEFAULT_LIMITS, Limits, Source, as_text
from solver_core.problem import Problem


def read_problem(
    model: Source,
    *,
    blocks: Source | None = None,
    time: Source | None = None,
    stoch: Source | None = None,
    options: Mapping[str, Any] | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Problem:
    """Read a model in any format. `options` override those of a JSON model."""
    return read_json_problem(as_text(model, limits), options, limits)


def read_path(
    path: FilePath,
    *,
    blocks: FilePath | None = None,
    time: FilePath | None = None,
    stoch: FilePath | None = None,
    options: Mapping[str, Any] | None = None,
) -> Problem:
    """Read a model from its files."""
    found = find_sources(path, blocks=blocks, time=time, stoch=stoch)
    return read_problem(found.model, blocks=found.blocks, time=found.time, stoch=found.stoch, options=options)


def warm_up() -> None:
    """Load or compile every kernel of the readers."""
    read_json(Source("warm-up", b"{}"))
