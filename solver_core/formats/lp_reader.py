"""Reads the CPLEX LP format. docs/formats.md states the rules where dialects differ."""

import math
from array import array
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from solver_core.formats.lookalikes import TYPESET_MINUS
from solver_core.formats.lp_tokens import COMPARISONS, END, OBJECTIVE_WORDS, SIGNS, Tokens, is_name, is_number
from solver_core.formats.model import Model, not_linear
from solver_core.formats.source import Limits, Source
from solver_core.model.fields import INFINITE_FROM, shown

_MIRRORED = {"<=": ">=", ">=": "<=", "=": "="}
_NOT_LINEAR = {**dict.fromkeys("[^*", "quadratic terms"), "->": "indicator constraints"}


class _Sum(NamedTuple):
    columns: list[int]
    values: list[float]
    constant: float


def read_lp(text: Source, limits: Limits) -> Model:
    return _Reader(text, limits).model()


class _Reader:
    def __init__(self, source: Source, limits: Limits) -> None:
        self.source, self.limits, self.tokens = source, limits, Tokens(source, limits)
        self.columns: dict[str, int] = {}
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.integers: dict[int, int] = {}  # column -> line
        self.binaries: list[int] = []
        self.row_names: list[str] = []
        self.row_lower, self.row_upper = array("d"), array("d")
        self.row_starts, self.entry_columns, self.entry_values = array("q", [0]), array("q"), array("d")

    def model(self) -> Model:
        sense, objective = self._objective()
        self._sections()
        count = len(self.columns)
        self.limits.check_size(
            self.source.name, rows=len(self.row_names), columns=count, nonzeros=len(self.entry_values)
        )
        lower, upper, integer = np.zeros(count), np.full(count, np.inf), np.zeros(count, np.bool_)
        lower[list(self.lower)], upper[list(self.upper)] = list(self.lower.values()), list(self.upper.values())
        lower[self.binaries] = np.maximum(lower[self.binaries], 0)
        upper[self.binaries] = np.minimum(upper[self.binaries], 1)
        integer[list(self.integers)] = True
        entries = np.array(self.entry_values), np.array(self.entry_columns), np.array(self.row_starts)
        return Model(
            source=self.source,
            name=None,
            sense=sense,
            offset=objective.constant,
            costs=np.bincount(np.array(objective.columns, np.int64), objective.values, count).astype(np.float64),
            matrix=sp.csr_array(entries, shape=(len(self.row_names), count)),
            row_lower=np.array(self.row_lower),
            row_upper=np.array(self.row_upper),
            lower=lower,
            upper=upper,
            row_names=self.row_names,
            column_names=list(self.columns),
            integer=integer,
            integer_line=min(self.integers.values(), default=0),
        )

    def _objective(self) -> tuple[str, _Sum]:
        tokens = self.tokens
        if tokens.peek().lower() not in OBJECTIVE_WORDS:
            return "minimize", _Sum([], [], 0.0)
        sense = OBJECTIVE_WORDS[tokens.take().lower()]
        if tokens.peek() == ":":
            if b";" in self.source.data:
                raise self.source.error(tokens.line, "this looks like lp_solve's LP format; write CPLEX LP or MPS")
            tokens.take()
        if not self._at_section():
            tokens.label()
        line, objective = tokens.line, self._sum()
        if math.isinf(objective.constant):
            raise self.source.error(line, "the objective's constant must be finite")
        return sense, objective

    def _sections(self) -> None:
        tokens = self.tokens
        statements: dict[str, Callable[[], object]] = {
            "constraints": self._constraint,
            "bounds": self._bound,
            "integers": self._integer,
            "binaries": lambda: self.binaries.append(self._integer()),
        }
        while tokens.peek() != END:
            opened = tokens.section(self.columns)
            if not opened:
                raise tokens.expected("+, - or a section such as Subject To")
            section, line = opened[0], tokens.line
            tokens.at += opened[1]
            if section == "end":
                if tokens.peek() != END:
                    raise tokens.expected("nothing after End")
                return
            while not self._at_section():
                if section not in statements:
                    raise not_linear(self.source, line, section)
                statements[section]()
        raise self.source.error(tokens.line, "the file ends without End; it may be cut short")

    def _at_section(self) -> bool:
        return self.tokens.peek() == END or self.tokens.section(self.columns) is not None

    def _column(self) -> int:
        word = self.tokens.peek()
        if word not in self.columns:
            if not is_name(word) or word.lower() in ("inf", "infinity", "nan"):
                self._refuse_not_linear()
                raise self.tokens.expected("a number or a column's name")
            if not word.isascii() and TYPESET_MINUS.search(word):
                raise self.source.error(self.tokens.line, f"{shown(word)} holds a typeset minus or dash; write -")
            self.columns[word] = len(self.columns)
        self.tokens.at += 1
        return self.columns[word]

    def _refuse_not_linear(self) -> None:
        if what := _NOT_LINEAR.get(self.tokens.peek()):
            raise not_linear(self.source, self.tokens.line, what)

    def _sign(self) -> float:
        sign = 1.0
        while self.tokens.peek() in SIGNS:
            sign *= SIGNS[self.tokens.take()]
        return sign

    def _number(self) -> float:
        sign = self._sign()
        if not is_number(self.tokens.peek()):
            raise self.tokens.expected("a number")
        value = float(self.tokens.take())
        return sign * (math.inf if value >= INFINITE_FROM else value)

    def _sum(self, *, within_line: bool = False) -> _Sum:
        """Terms joined by signs, perhaps none. A right side ends with its line, where the next row may start."""
        tokens, columns, values, constant = self.tokens, list[int](), list[float](), 0.0
        more = tokens.peek() not in COMPARISONS and not self._at_section()
        while more:
            value, has_column = self._sign(), True
            if is_number(tokens.peek()):
                value *= self._number()
                has_column = self._column_follows(within_line)
            if not has_column:
                constant += value
            elif math.isinf(value):
                raise self.source.error(tokens.line, "a coefficient must be finite and below 1e20 in size")
            else:
                columns.append(self._column())
                values.append(value)
            more = tokens.peek() in SIGNS and not (within_line and tokens.starts_line())
        self._refuse_not_linear()
        if math.isnan(constant):
            raise self.source.error(tokens.line, "infinite constants of both signs cannot be added")
        return _Sum(columns, values, constant)

    def _column_follows(self, within_line: bool) -> bool:
        tokens = self.tokens
        if tokens.peek() == "*":
            tokens.take()
            return True
        if not is_name(tokens.peek()) or tokens.peek(1) == ":" or (within_line and tokens.starts_line()):
            return False
        opened = tokens.section(self.columns)
        return not opened or (opened[1] == 1 and not within_line and not tokens.starts_line())

    def _comparison(self) -> str:
        if self.tokens.peek() not in COMPARISONS:
            raise self.tokens.expected("+, -, <=, >= or =")
        return COMPARISONS[self.tokens.take()]

    def _constraint(self) -> None:
        tokens = self.tokens
        line, name = tokens.line, tokens.label()
        if tokens.peek(1) == ":" and tokens.peek().upper() in ("S1", "S2"):
            raise not_linear(self.source, line, "SOS constraints")
        is_empty = tokens.peek() in COMPARISONS
        left, comparison = self._sum(), self._comparison()
        if left.columns or is_empty or self._only_a_number_follows():
            body, right = left, self._right_side()
            body.columns.extend(right.columns)
            body.values.extend(-value for value in right.values)
            sides = [(comparison, right.constant)]
        else:
            body, sides = self._nonempty_sum(), [(_MIRRORED[comparison], left.constant)]
            if tokens.peek() in COMPARISONS:
                sides.append((self._comparison(), self._number()))
        if not (tokens.starts_line() or tokens.peek(1) == ":" or self._at_section()):
            raise tokens.expected("the end of the row")
        lower, upper = self._interval([(kind, side - body.constant) for kind, side in sides], line)
        self.row_lower.append(-math.inf if lower is None else lower)
        self.row_upper.append(math.inf if upper is None else upper)
        self.row_names.append(name or f"R{len(self.row_names) + 1}")
        self.entry_columns.extend(body.columns)
        self.entry_values.extend(body.values)
        self.row_starts.append(len(self.entry_values))

    def _only_a_number_follows(self) -> bool:
        """Whether a row that starts with a constant has no column at all, as in `0 >= -3`."""
        tokens = self.tokens
        ahead = int(tokens.peek() in SIGNS)
        ends = tokens.starts_line(ahead + 1) and tokens.peek(ahead + 1) not in COMPARISONS
        return ends and is_number(tokens.peek(ahead))

    def _nonempty_sum(self, *, within_line: bool = False) -> _Sum:
        start = self.tokens.at
        terms = self._sum(within_line=within_line)
        if self.tokens.at == start or self.tokens.peek() == ":":
            raise self.source.error(self.tokens.lines[start - 1], "the row has no right side")
        return terms

    def _right_side(self) -> _Sum:
        """Only known columns may stand here: a new name is more likely a mistyped number."""
        known, line = len(self.columns), self.tokens.line
        right = self._nonempty_sum(within_line=True)
        if len(self.columns) > known:
            raise self.source.error(line, f"expected a number on the right, got {shown(list(self.columns)[known])}")
        return right

    def _interval(self, sides: list[tuple[str, float]], line: int) -> tuple[float | None, float | None]:
        """The lower and upper bound that one or two comparisons set."""
        if len(sides) == 2 and {sides[0][0], sides[1][0]} != {"<=", ">="}:
            raise self.source.error(line, "the two comparisons of a range must both be <= or both be >=")
        lower = next((value for kind, value in sides if kind != "<="), None)
        upper = next((value for kind, value in sides if kind != ">="), None)
        if not ((lower is None or lower < math.inf) and (upper is None or upper > -math.inf)):
            raise self.source.error(line, "no value can meet this infinite bound")
        return lower, upper

    def _bound(self) -> None:
        tokens, line, sides = self.tokens, self.tokens.line, []
        if tokens.peek() in SIGNS or is_number(tokens.peek()):
            value = self._number()
            sides.append((_MIRRORED[self._comparison()], value))
        column = self._column()
        if not sides and tokens.peek().lower() == "free":
            tokens.take()
            sides = [(">=", -math.inf), ("<=", math.inf)]
        elif tokens.peek() in COMPARISONS:
            sides.append((self._comparison(), self._number()))
        elif not sides:
            raise self.source.error(line, f"expected <=, >=, = or free after {shown(tokens.peek(-1))}")
        for bounds, bound in zip((self.lower, self.upper), self._interval(sides, line), strict=True):
            if bound is not None:
                bounds[column] = bound

    def _integer(self) -> int:
        line, column = self.tokens.line, self._column()
        self.integers.setdefault(column, line)
        return column
