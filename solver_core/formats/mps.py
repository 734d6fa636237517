"""Reads MPS, free or fixed. docs/formats.md states the rules where dialects differ."""

import re
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from solver_core.errors import ProblemError
from solver_core.formats.cards import ABSENT, Cards, Section, parse_number, read_free_or_fixed
from solver_core.formats.lookalikes import WIDE_SPACE
from solver_core.formats.model import SEVERAL_OBJECTIVES, Model, not_linear
from solver_core.formats.mps_bounds import read_bounds
from solver_core.formats.mps_fields import COMMENT, Notes, first_set, name_value_pairs, without_comments
from solver_core.formats.source import Limits, Source
from solver_core.kernels.arrays import Flags, Floats, Ints, Longs
from solver_core.model.fields import shown

ROW_KINDS = ("N", "E", "L", "G")
FREE, EQUAL, LESS, GREATER = range(4)
_NOT_LINEAR = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QUADS", "HESSIAN"), "quadratic terms"),
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "conic constraints",
    **dict.fromkeys(("SOS", "SETS"), "SOS constraints"),
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear objectives",
}
_SAME_AS = {"OBJSENS": "OBJSENSE", **dict.fromkeys(("LAZYCONS", "USERCUTS", "DELAYEDROWS", "MODELCUTS"), "ROWS")}
SECTIONS = (
    *("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"),
    *_SAME_AS,
    *_NOT_LINEAR,
)
_SENSE = re.compile(r"(MIN|MAX)(IMI[SZ]E|IMUM)?", re.IGNORECASE)
_SENSE_COMMENT = re.compile(rb"^\*[ \t]*SENSE[ \t]*:[ \t]*(MIN|MAX)", re.IGNORECASE | re.MULTILINE)
_PULP_4_NUMBER = re.compile(rb"\.\d{12}e(?:\d|-\d\s)")  # PuLP 3 writes a sign and two digits after the e.


@dataclass(eq=False, kw_only=True)
class MpsModel(Model):
    """A model with the parts of its file that SMPS refers to."""

    row_kinds: Ints
    rhs: Floats
    ranges: Floats  # NaN where a row has none
    objective_name: str | None
    rows_before_free_row: dict[str, int]
    rhs_set: str | None
    range_set: str | None


def read_mps(text: Source, limits: Limits) -> MpsModel:
    return read_free_or_fixed(text, limits, lambda cards: _Reader(cards, limits).model())


def row_bounds(kinds: Ints, rhs: Floats, ranges: Floats) -> tuple[Floats, Floats]:
    """A range widens a row away from its right side; on an equation, its sign gives the direction."""
    width = np.where(np.isnan(ranges), np.where(kinds == EQUAL, 0.0, np.inf), np.abs(ranges))
    downward = (kinds == LESS) | ((kinds == EQUAL) & (ranges < 0))
    finite_rhs = np.where(np.isinf(rhs), 0.0, rhs)
    width = np.where(np.isinf(rhs), np.inf, width)
    return np.where(downward, finite_rhs - width, rhs), np.where(downward, rhs, finite_rhs + width)


def _headers(cards: Cards) -> Longs:
    """The lines that open a section. Data may be named like a section, and need not be indented."""
    candidates = np.flatnonzero((cards.count == 1) | (cards.indent == 0) | (cards.line == cards.line[:1]))
    lines = cards[candidates]
    keyword = lines.keywords(lines.field(0), SECTIONS)
    few_words = (lines.count <= 2) | (cards.initial[lines.field(1)] == COMMENT)
    takes_words = np.isin(keyword, [SECTIONS.index(name) for name in ("CSECTION", "OBJNAME")]) | (candidates == 0)
    headers: Longs = candidates[(keyword >= 0) & (few_words | takes_words)]
    return headers


def _refuse_not_linear(source: Source, sections: list[Section]) -> None:
    if found := [section for section in sections if section.keyword in _NOT_LINEAR and len(section.cards)]:
        parts = dict.fromkeys(f"{_NOT_LINEAR[section.keyword]} ({section.keyword})" for section in found)
        raise not_linear(source, found[0].line, " and ".join(parts))


class _Reader:
    """Reads the sections in the order of their dependence, whatever their order in the file."""

    def __init__(self, cards: Cards, limits: Limits) -> None:
        self.source, self.limits, self.notes = cards.source, limits, Notes(cards.source)
        self.cards = cards = cards[(cards.initial[cards.field(0)] != COMMENT) | (cards.indent > 0)]
        self.headers = _headers(cards)
        sections = cards.sections(self.headers)
        _refuse_not_linear(self.source, sections)  # Some writers put the quadratic part after ENDATA.
        self.sections = [
            section._replace(keyword=_SAME_AS.get(section.keyword, section.keyword))
            for section in cards.before_end(sections)
        ]
        self.is_name = np.zeros(len(cards.spelling), np.bool_)

    def model(self) -> MpsModel:
        name, (sense, cost_sign) = self._setting("NAME"), self._sense()
        self._read_rows()
        costs, matrix, marked, marker_line = self._read_columns()
        rhs, offset, rhs_set = self._row_values("RHS", 0.0)
        ranges, _, range_set = self._row_values("RANGES", np.nan)
        bounds = read_bounds(self._data("BOUNDS"), self.column_of_word, marked, self.notes)
        column_words, late = np.append(self.column_words, bounds.late_words), (0, len(bounds.late_words))
        self.limits.check_size(self.source.name, columns=len(column_words))
        entries = matrix.data, matrix.indices, np.pad(matrix.indptr, late, "edge")
        row_lower, row_upper = row_bounds(self.kinds, rhs, ranges)
        spelling = self.cards.spelling
        return MpsModel(
            source=self.source,
            name=name and name[1],
            sense=sense,
            offset=0.0 - cost_sign * offset,
            costs=0.0 + cost_sign * np.pad(costs, late),
            matrix=sp.csc_array(entries, shape=(len(self.row_words), len(column_words))),
            row_lower=row_lower,
            row_upper=row_upper,
            lower=bounds.lower,
            upper=bounds.upper,
            row_names=spelling[self.row_words].tolist(),
            column_names=spelling[column_words].tolist(),
            integer=bounds.integer,
            integer_line=marker_line or bounds.integer_line,
            warnings=self.notes.warnings,
            row_kinds=self.kinds,
            rhs=rhs,
            ranges=ranges,
            objective_name=None if self.objective is None else spelling[self.objective],
            rows_before_free_row=self.rows_before_free_row,
            rhs_set=rhs_set,
            range_set=range_set,
        )

    def _named(self, keyword: str) -> list[Section]:
        return [section for section in self.sections if section.keyword == keyword]

    def _lines(self, keyword: str) -> Cards:
        """The data lines of all sections of one kind."""
        parts = [section.cards for section in self._named(keyword)] or [self.cards[:0]]
        lines = parts[0]
        if len(parts) > 1:
            lines = self.cards[np.searchsorted(self.cards.line, np.concatenate([part.line for part in parts]))]
        alone = lines[(lines.count == 1) & (lines.indent == 0)]
        alone.require(np.zeros(len(alone), np.bool_), "unknown section {}", alone.field(0))
        return lines

    def _data(self, keyword: str) -> Cards:
        return without_comments(self._lines(keyword), self.is_name)

    def _setting(self, keyword: str) -> tuple[int, str] | None:
        """The line and text of a one-value section, whose value is on its own line or on the next."""
        for section in self._named(keyword):
            lines = [(section.line, section.arguments), *section.cards[:100]]
            values = [(line, re.sub(r"(^| )\$( .*|$)", "", " ".join(words))) for line, words in lines]
            values = [(line, value) for line, value in values if value]
            if len(values) > 1:
                raise self.source.error(values[1][0], f"expected a section after {keyword}, got {shown(values[1][1])}")
            if values:
                return values[0]
        return None

    def _sense(self) -> tuple[str, float]:
        """The sense, and the factor that turns the file's costs into the model's."""
        if setting := self._setting("OBJSENSE"):
            found = _SENSE.fullmatch(setting[1])
            if not found:
                raise self.source.error(setting[0], f"OBJSENSE must be MIN or MAX, got {shown(setting[1])}")
            return found[1].lower() + "imize", 1.0
        comment = _SENSE_COMMENT.search(self.source.data, 0, 1 << 16)
        if not comment or comment[1].upper() == b"MIN":
            return "minimize", 1.0
        if not _PULP_4_NUMBER.search(self.source.data):
            return "maximize", 1.0
        guess = (
            "the numbers are spelt as by PuLP 4, which negates the costs under this comment, so they are turned back"
        )
        self.notes.warnings.append(self.source.locate(self.source.line_at(comment.start()), guess))
        return "maximize", -1.0

    def _read_rows(self) -> None:
        if not self._named("ROWS"):
            raise self.source.error(int(self.cards.line[0]), "the file has no ROWS section")
        lines = self._lines("ROWS")
        for position in (0, 2):
            lines = lines.cut_at(position, lines.initial[lines.field(position)] == COMMENT)
        self.limits.check_size(self.source.name, rows=len(lines) - 1)
        kinds, words = lines.keywords(lines.field(0), ROW_KINDS), lines.field(1)
        lines.require(kinds >= 0, "a row's kind must be N, E, L or G, got {}", lines.field(0))
        for line, fields in lines[(kinds == FREE) & (lines.count == 6)][:1]:
            if not np.isnan(list(map(parse_number, fields[2:]))).any():  # Gurobi's priority, weight and tolerances
                raise ProblemError(self.source.locate(line, SEVERAL_OBJECTIVES))  # No LineError: it is not read again.
        lines.require(lines.count == 2, "expected a row's kind and its name")
        order = np.arange(len(lines))
        lines.require(lines.table(words[::-1], order[::-1])[words] == order, "the row {} is declared twice", words)
        free = kinds == FREE
        self.is_name[words] = True
        self.is_row = self.is_name.copy()
        self.row_words, self.kinds = words[~free], kinds[~free]
        self.row_of_word = lines.table(self.row_words, np.arange(len(self.row_words)))
        before = np.cumsum(~free)[free].tolist()
        self.rows_before_free_row = dict(zip(lines.spelling[words[free]], before, strict=True))
        self.objective = self._objective(words[free])
        extra = free & (words != self.objective)
        self.notes.add(lines, extra, "the row {} is a further N row and is left out", words)

    def _objective(self, free_words: Ints) -> int | None:
        if setting := self._setting("OBJNAME"):
            free_words = free_words[self.cards.spelling[free_words] == setting[1]]
            if not len(free_words):
                raise self.source.error(setting[0], f"OBJNAME names {shown(setting[1])}, which is not an N row")
        return int(free_words[0]) if len(free_words) else None

    def _without_markers(self, lines: Cards) -> tuple[Cards, Flags, int]:
        """The lines of entries, which of them lie between integer markers, and the first marker's line."""
        is_marker = np.zeros(len(lines), np.bool_)
        for position in (0, 1, 2):  # The marker's own name may be blank, or have a kind before it.
            words = lines.field(position)
            suspects = np.flatnonzero((lines.count == position + 2) & ~self.is_row[words])
            quoted = lines.initial[words[suspects]] == ord("'")
            suspects = suspects[quoted | (position == 1)]
            is_marker[suspects] |= lines.keywords(words[suspects], ["MARKER"]) == 0
        markers = lines[is_marker]
        if not len(markers):
            return lines, is_marker, 0
        words = markers.field(markers.count - 1)
        kinds = markers.keywords(words, ("INTORG", "INTEND", "SOSORG", "SOSEND"))
        markers.require(kinds >= 0, "unknown marker {}", words)
        for line in markers.line[kinds >= 2][:1]:
            raise not_linear(self.source, line, "SOS constraints (SOSORG)")
        inside = np.append(False, kinds == 0)[np.cumsum(is_marker)]
        return lines[~is_marker], inside[~is_marker], int(markers.line[0])

    def _read_columns(self) -> tuple[Floats, "sp.csc_array[np.float64]", Flags, int]:
        lines = self._lines("COLUMNS")
        lines = lines.cut_at(3, lines.keywords(lines.field(np.where(lines.count > 3, 1, -1)), ["MARKER"]) == 0)
        lines, inside, marker_line = self._without_markers(without_comments(lines, self.is_name))
        pairs = name_value_pairs(lines, self.is_row, blank_from_column=12, allow_name_alone=True)
        lines.require(pairs.owner_of_line != ABSENT, "the column's name is blank, and no column comes before it")
        self._check_names_alone(lines[lines.count == 1])
        order = np.arange(len(lines))
        owners = pairs.owner_of_line
        self.column_words = owners[lines.table(owners[::-1], order[::-1])[owners] == order]
        count = len(self.column_words)
        self.column_of_word = lines.table(self.column_words, np.arange(count))
        self.is_name[self.column_words] = True
        marked = np.zeros(count, np.bool_)
        marked[self.column_of_word[owners[inside]]] = True

        rows, columns = self.row_of_word[pairs.row], self.column_of_word[pairs.owner]
        kept, is_cost = rows >= 0, pairs.row == self.objective
        self.limits.check_size(self.source.name, columns=count, nonzeros=int(kept.sum()))
        values = pairs.lines.numbers(pairs.value, finite=True)
        matrix = sp.csc_array((values[kept], (rows[kept], columns[kept])), shape=(len(self.row_words), count))
        if matrix.nnz < kept.sum() or np.bincount(columns[is_cost], minlength=1).max() > 1:
            keys = columns.astype(np.int64) * len(lines.spelling) + pairs.row
            self.notes.add(
                pairs.lines, _repeats(keys), "the column has a second entry in row {}; they add up", pairs.row
            )
        costs = np.bincount(columns[is_cost], values[is_cost], count).astype(np.float64)
        return costs, matrix, marked, marker_line

    def _check_names_alone(self, lines: Cards) -> None:
        """Such a line declares an empty column. It may also be an entry whose fields are not parted by spaces."""
        words = lines.field(0)
        is_one_word = np.array([not WIDE_SPACE.search(word) for word in lines.spelling[words]], np.bool_)
        lines.require(is_one_word, "expected a name, a row and a number, got the one word {}", words)
        self.notes.add(lines, is_one_word, "the line has only the name {}, which is taken for a column", words)

    def _row_values(self, keyword: str, default: float) -> tuple[Floats, float, str | None]:
        """The first set of RHS or RANGES: its value for each row, its value for the objective, and its name."""
        pairs = name_value_pairs(self._data(keyword), self.is_row, blank_from_column=0, allow_name_alone=False)
        values = pairs.lines.numbers(pairs.value)
        chosen = first_set(pairs.lines, pairs.owner, keyword, self.notes)
        lines, words, values = pairs.lines[chosen], pairs.row[chosen], values[chosen]
        self.notes.add(lines, _repeats(words), f"the row {{}} is in {keyword} twice; the last value holds", words)
        rows, of_objective = self.row_of_word[words], words == self.objective
        if keyword == "RHS":
            kinds = np.append(self.kinds, FREE)[rows]
            possible = np.isfinite(values) | np.where(values > 0, kinds == LESS, kinds == GREATER)
            lines.require(possible | ((rows < 0) & ~of_objective), "the row {} needs a finite right side", words)
        result = np.full(len(self.row_words), default)
        result[rows[rows >= 0]] = values[rows >= 0]
        name = self.cards.spelling[pairs.owner[0]] if len(pairs.owner) else None
        return result, float(np.append(0.0, values[of_objective])[-1]), name


def _repeats(keys: Longs | Ints) -> Flags:
    repeated = np.ones(len(keys), np.bool_)
    repeated[np.unique(keys, return_index=True)[1]] = False
    return repeated
