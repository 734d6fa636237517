"""A study's variants and its report, checked against the problem."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from solver_core.errors import ProblemError, TooLargeError
from solver_core.formats.source import DEFAULT_LIMITS, Limits
from solver_core.model import fields
from solver_core.model.growth import Keyed
from solver_core.model.keys import Keys
from solver_core.model.problem import Problem
from solver_core.model.revision import revision_of
from solver_core.structure import check_blocks

MOST_REPORTED = 10_000
LONGEST_NAME = 200
VECTOR_FIELDS = {"costs", "lower", "upper", "rhs", "row_lower", "row_upper"}
_KINDS = ("columns", "rows")
# There are enough batches for several workers. One has at most so many variants, reported numbers, and
# nonzeros, rows and columns over all its variants.
_LEAST_BATCHES, _MOST_VARIANTS, _MOST_NUMBERS, _MOST_SIZE = 16, 1000, 50_000, 2_000_000


@dataclass(frozen=True)
class Variants:
    """Bodies of revisions, each perhaps with a `name`, and where they came from."""

    bodies: Sequence[Any]
    file: str = ""
    lines: Sequence[int] = ()
    warnings: Sequence[str] = ()
    header_line: int = 0
    header: Sequence[tuple[str, str, str]] = ()  # a table's headings, each with its field and its key

    @classmethod
    def of(cls, bodies: object) -> "Variants":
        if isinstance(bodies, Mapping | str | bytes) or not isinstance(bodies, Iterable):
            raise ProblemError(f"variants: expected a list of objects, got {fields.shown(bodies)}")
        return cls(list(bodies))

    def place(self, index: int) -> str:
        return f"{self.file}, line {self.lines[index]}" if self.lines else f"variants[{index}]"


class Report(NamedTuple):
    """Labels, and the problem's indices. An index is None for a name that only variants add."""

    columns: list[str]
    rows: list[str]
    column_indices: list[int | None]
    row_indices: list[int | None]


@dataclass(frozen=True)
class Design:
    """Every variant of it can be applied to the problem."""

    variants: Sequence[Mapping[str, Any]]
    report: Report
    batch_size: int


def changes_of(variant: Mapping[str, Any]) -> dict[str, Any]:
    return {field: change for field, change in variant.items() if field != "name"}


@contextlib.contextmanager
def _located(place: str) -> Iterator[None]:
    try:
        yield
    except ProblemError as error:
        raise (TooLargeError if isinstance(error, TooLargeError) else ProblemError)(f"{place}: {error}") from None


def design_from(problem: Problem, variants: Variants, report: object, limits: Limits = DEFAULT_LIMITS) -> Design:
    """`report` has the lists `columns` and `rows`; or it is one list of names, each a column's, a row's or both."""
    if not len(variants.bodies):
        raise ProblemError("variants: there are none")
    keyed, added = Keyed.of(problem), (set[str](), set[str]())
    for heading, field, key in variants.header:
        keys = keyed.columns if field in ("costs", "lower", "upper") else keyed.rows
        keys.index(key, f"{variants.file}, line {variants.header_line}: {fields.shown(heading)}")
    checked = None
    for index, variant in enumerate(variants.bodies):
        if (places := _places_set(variant)) is not None and places == checked:
            continue
        with _located(variants.place(index)):
            _check(keyed, variant, limits)
        checked = places
        for kind, names in zip(_KINDS, added, strict=True):
            if variant.get(f"add_{kind}") is not None:
                names.update(line["name"] for line in variant[f"add_{kind}"] if line.get("name") is not None)
    reported = _report((keyed.columns, keyed.rows), added, report)
    width, size = len(reported.columns) + len(reported.rows), problem.matrix.nnz + sum(problem.matrix.shape)
    most = min(_MOST_VARIANTS, _MOST_NUMBERS // (width + 1), _MOST_SIZE // (size + 1))
    return Design(variants.bodies, reported, max(min(math.ceil(len(variants.bodies) / _LEAST_BATCHES), most), 1))


def _places_set(variant: object) -> list[tuple[str, list[object]]] | None:
    """None unless it only sets costs or bounds to ordinary numbers. Then its places alone decide if it is valid."""
    if type(variant) is not dict or type(name := variant.get("name", "")) is not str or len(name) > LONGEST_NAME:
        return None
    places: list[tuple[str, list[object]]] = []
    for field, change in changes_of(variant).items():
        if field not in VECTOR_FIELDS or type(change) is not dict:
            return None
        for key, value in change.items():
            if type(key) not in (str, int) or type(value) not in (float, int) or not abs(value) < fields.INFINITE_FROM:
                return None
        places.append((field, list(change)))
    return places


def _check(keyed: Keyed, variant: object, limits: Limits) -> None:
    if not isinstance(variant, Mapping):
        raise ProblemError(f"expected an object, got {fields.shown(variant)}")
    if variant.get("name") is not None and len(fields.text(variant["name"], "name")) > LONGEST_NAME:
        raise ProblemError(f"name: has {len(variant['name'])} characters, and the most is {LONGEST_NAME}")
    old, new = keyed.problem, revision_of(keyed, changes_of(variant)).keyed.problem
    if new.matrix is not old.matrix:
        limits.check_size("revision", rows=new.matrix.shape[0], columns=new.matrix.shape[1], nonzeros=new.matrix.nnz)
    if new.matrix is not old.matrix or new.options.structure != old.options.structure:
        check_blocks(new, new.options)


def _report(keys: Sequence[Keys], added: Sequence[set[str]], given: Any) -> Report:
    if fields.is_list(given):
        given = _sorted_by_kind(keys, added, given)
    given = fields.known_fields({} if given is None else given, _KINDS, "report")
    labels: list[list[str]] = [[], []]
    indices: list[list[int | None]] = [[], []]
    for side, kind in enumerate(_KINDS):
        listed = () if given.get(kind) is None else given[kind]
        if not fields.is_list(listed):
            raise ProblemError(f"report.{kind}: expected a list of names or indices, got {fields.shown(listed)}")
        if len(labels[0]) + len(listed) > MOST_REPORTED:
            raise TooLargeError(f"report: names more than the limit of {MOST_REPORTED:,} columns and rows")
        for position, key in enumerate(listed):
            is_added = isinstance(key, str) and key in added[side]
            index = None if is_added else keys[side].index(key, f"report.{kind}[{position}] ({fields.shown(key)})")
            names = keys[side].names
            labels[side].append(key if index is None else names[index] if names else str(index))
            indices[side].append(index)
    return Report(labels[0], labels[1], indices[0], indices[1])


def _sorted_by_kind(keys: Sequence[Keys], added: Sequence[set[str]], listed: Any) -> dict[str, list[Any]]:
    """What names nothing is taken for a column's index."""
    found: dict[str, list[Any]] = {kind: [] for kind in _KINDS}
    for position, key in enumerate(listed):
        kinds = [
            kind
            for kind, known, new in zip(_KINDS, keys, added, strict=True)
            if isinstance(key, str) and (key in known.index_of_name or key in new)
        ]
        if not kinds and isinstance(key, str) and not key.isdecimal():
            raise ProblemError(f"report[{position}]: no column or row is named {fields.shown(key)}")
        for kind in kinds or ["columns"]:
            found[kind].append(key)
    return found
