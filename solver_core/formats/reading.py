"""Tells a model's format by its content, and hands it to its reader."""

import dataclasses
import re
from collections.abc import Callable, Mapping
from typing import Any

from solver_core.errors import ProblemError
from solver_core.formats.dec import with_dec_blocks
from solver_core.formats.files import CORE_ENDINGS, FilePath, find_sources, has_smps_siblings, plain_ending
from solver_core.formats.json_reader import read_json, read_json_problem
from solver_core.formats.lookalikes import unified
from solver_core.formats.lp.causes import LP_SOLVE
from solver_core.formats.lp.reader import read_lp
from solver_core.formats.lp.words import OBJECTIVE_WORDS
from solver_core.formats.model import Model
from solver_core.formats.mps import SECTIONS, read_mps
from solver_core.formats.smps import read_smps
from solver_core.formats.source import DEFAULT_LIMITS, Limits, Source, as_text
from solver_core.formats.split_rows import joined_rows
from solver_core.model.fields import shown
from solver_core.model.options import options_from
from solver_core.model.problem import Problem, with_block_warning

_JSON_START = re.compile(rb"\s*+[{\[]")
# The first word after the comments of MPS and of LP.
_FIRST_WORD = re.compile(
    rb"(?:\s++|\\\*[^\\]*\*\\|/\*(?s:.*?)\*/|(?:[*$\\]|//|#(?=[\s#]))[^\n]*+)*+([^\s:\\]{1,80}|:?)"
)
_LINE_WITH_SEMICOLON = re.compile(rb"[<>=][^\n;<>=]*+;[ \t\r]*+$", re.MULTILINE)
_SMPS_PART = re.compile(rb"\n(?:TIME|STOCH)\b")
_CORE_ALONE = (
    "this looks like the core of an SMPS model, and it was read without its time and stoch files; "
    "the answer is that of the core alone, not of the stochastic program"
)
_NOT_MODELS = {
    **dict.fromkeys(("TIME", "STOCH"), "this is part of an SMPS model, whose core file is the model"),
    **dict.fromkeys(("PRESOLVED", "NBLOCKS"), "this is a block file, which goes with a model as its blocks"),
}


def read_problem(
    model: Source,
    *,
    blocks: Source | None = None,
    time: Source | None = None,
    stoch: Source | None = None,
    options: Mapping[str, Any] | None = None,
    limits: Limits = DEFAULT_LIMITS,
    has_siblings: bool = False,
) -> Problem:
    """Read a model in any format. `options` override those of a JSON model.

    `has_siblings` says that SMPS time and stoch files lie beside the model's file.
    """
    if bool(time) != bool(stoch):
        raise ProblemError(f"{'stoch' if time else 'time'}: is missing; SMPS needs a core, a time and a stoch file")
    text = as_text(model, limits)
    blocks, time, stoch = (part and unified(as_text(part, limits)) for part in (blocks, time, stoch))
    if time and stoch:
        problem = read_smps(unified(text), time, stoch, limits).as_problem(options_from(options))
    elif _JSON_START.match(text.data):
        problem = read_json_problem(text, options, limits)
    else:
        text = unified(text)
        read = _reader_of(text)
        content = read(text, limits)
        if read is read_mps and (has_siblings or _is_smps_core(text)):
            content.warnings.append(f"{text.name}: {_CORE_ALONE}")
        problem = joined_rows(content.as_problem(options_from(options)))
    if blocks:
        problem = with_dec_blocks(problem, blocks, limits)
    guesses = [warning for part in (text, blocks, time, stoch) if part for warning in part.warnings]
    if guesses:
        problem = dataclasses.replace(problem, warnings=[*guesses, *problem.warnings])
    return with_block_warning(problem, problem.options)


def _is_smps_core(text: Source) -> bool:
    """By its name, or by the time or stoch file that was pasted after it. A core itself is plain MPS."""
    end = text.data.find(b"\nENDATA")
    return plain_ending(text.name) in CORE_ENDINGS or (end >= 0 and bool(_SMPS_PART.search(text.data, end)))


def _reader_of(text: Source) -> Callable[[Source, Limits], Model]:
    first = _FIRST_WORD.match(text.data)
    assert first  # The pattern matches any text.
    word = first[1].decode(errors="replace")
    if not word:
        raise text.error(1, "the file is empty, or holds only comments")
    if word.upper() in SECTIONS:
        return read_mps
    if word.lower() in OBJECTIVE_WORDS or word.lower() in ("subject", "st", "s.t."):
        return read_lp
    cause = _NOT_MODELS.get(word.upper(), "expected JSON ('{'), MPS (NAME or ROWS) or LP (Minimize or Maximize)")
    if word.startswith("{"):
        cause = "JSON cannot have a comment before it"
    elif _LINE_WITH_SEMICOLON.search(text.data, 0, 1 << 16):
        cause += f"; by its semicolons, {LP_SOLVE}"
    raise text.error(text.line_at(first.start(1)), f"a model cannot start with {shown(word)}: {cause}")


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
    has_siblings = not found.time and plain_ending(path) == ".mps" and has_smps_siblings(path)
    return read_problem(**found._asdict(), options=options, has_siblings=has_siblings)


def warm_up() -> None:
    """Load or compile every kernel of the readers."""
    read_json(Source("warm-up", b"{}"))
    read_mps(Source("warm-up", b"ROWS\n N cost\nCOLUMNS\n x cost 1\nENDATA\n"), DEFAULT_LIMITS)
    read_lp(Source("warm-up", b"min x\nst x >= 1\nbounds x <= 2\ngeneral x\nend"), DEFAULT_LIMITS)
