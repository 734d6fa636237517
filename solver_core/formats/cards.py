"""The lines of an MPS or SMPS file as arrays of numbered words, so that a section is read in a few array steps."""

import re
import secrets
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from solver_core.formats.card_scan import count_words, number_words, split_words
from solver_core.formats.lookalikes import with_hint
from solver_core.formats.source import Limits, LineError, Source
from solver_core.kernels.arrays import Bytes, Flags, Floats, Ints, Longs
from solver_core.model.fields import INFINITE_FROM, shown

Read = TypeVar("Read")
ABSENT = -1  # The word of a field that a line lacks. Every table by word has a last entry for it.
_NUMBER = re.compile(r"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:[ed][-+]?\d++)?|inf|infinity)", re.IGNORECASE | re.ASCII)
_NOT_PLAIN_NUMBER = re.compile(r"[^-+.0-9eE]")
_MOST_SECTIONS = 100_000


def parse_number(word: str) -> float:
    """A correctly rounded number, also in Fortran's 1D3 form; NaN if the word is none."""
    return float(word.lower().replace("d", "e")) if _NUMBER.fullmatch(word) else np.nan


class Words(NamedTuple):
    """The distinct words of a text, and an empty one last. `letters` has each on a line, from its `offset`."""

    spelling: NDArray[np.object_]
    initial: Bytes
    letters: Bytes
    offset: Longs


class Section(NamedTuple):
    keyword: str
    arguments: list[str]
    line: int
    cards: "Cards"


@dataclass(frozen=True, eq=False)
class Cards:
    """Some lines of a file. Line k holds the words `word[first[k] : first[k] + count[k]]`."""

    source: Source
    spelling: NDArray[np.object_]  # by word
    initial: Bytes  # by word
    word: Ints
    line: Longs
    indent: Longs
    first: Longs
    count: Longs

    def __len__(self) -> int:
        return len(self.line)

    def __getitem__(self, which: Any) -> "Cards":
        return replace(self, **{key: getattr(self, key)[which] for key in ("line", "indent", "first", "count")})

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        """Each line's number and words."""
        for line, first, count in zip(self.line.tolist(), self.first.tolist(), self.count.tolist(), strict=True):
            yield line, self.spelling[self.word[first : first + count]].tolist()

    def field(self, position: int | Longs) -> Ints:
        """The word at a position of every line."""
        present = (position < self.count) & (position >= 0)
        return np.where(present, self.word.take(self.first + position, mode="clip"), np.int32(ABSENT))

    def table(self, words: Ints, values: Any) -> Ints:
        """A table by word that holds `values` for `words`, and -1 for the others."""
        table = np.full(len(self.spelling), -1, np.int32)
        table[words] = values
        return table

    def distinct(self, words: Ints) -> Longs:
        used = np.zeros(len(self.spelling), np.bool_)
        used[words] = True
        return np.flatnonzero(used)

    def keywords(self, words: Ints, known: Collection[str]) -> Ints:
        """Each word's position in `known`, whatever its case and quotes; -1 for other words."""
        position = {keyword: index for index, keyword in enumerate(known)}
        initials = [ord(letter) for keyword in known for letter in (keyword[0], keyword[0].lower(), "'")]
        used = self.distinct(words)
        used = used[np.isin(self.initial[used], initials)]
        codes = [position.get(word.strip("'").upper(), -1) for word in self.spelling[used]]
        return self.table(used.astype(np.int32), codes)[words]

    def require(self, good: Flags, cause: str, words: Ints | None = None) -> None:
        """Fail at the first line that is not good. `{}` in the cause stands for its entry of `words`."""
        if not good.all():
            index = int(np.argmin(good))
            word = "" if words is None else shown(self.spelling[words[index]])
            raise self.source.error(int(self.line[index]), cause.replace("{}", word))

    def numbers(self, words: Ints, *, finite: bool = False) -> Floats:
        """The value of one word for each line. Each distinct word is converted once."""
        used = self.distinct(words)
        value_of = np.empty(len(self.spelling))
        value_of[used] = _parse_numbers(self.spelling[used].tolist())
        values = value_of[words]
        self.require(~np.isnan(values), "expected a number, got {}", words)
        huge = np.abs(values) >= INFINITE_FROM
        if finite:
            self.require(~huge, "a coefficient must be finite and below 1e20 in size, got {}", words)
        values[huge] *= np.inf
        return values

    def cut_at(self, position: int, comment: Flags) -> "Cards":
        """End the chosen lines before `position`. Lines left empty are dropped."""
        cut = replace(self, count=np.where(comment, np.minimum(self.count, position), self.count))
        return cut if position else cut[cut.count > 0]

    def sections(self, headers: Longs) -> list[Section]:
        """The file, cut at the given lines."""
        if not len(self):
            raise self.source.error(1, "the file is empty, or holds only comments")
        if not len(headers) or headers[0]:
            self[:1].require(np.zeros(1, np.bool_), "expected the name of a section, got {}", self.field(0))
        if len(headers) > _MOST_SECTIONS:
            raise self.source.error(int(self.line[headers[_MOST_SECTIONS]]), f"more than {_MOST_SECTIONS} sections")
        ends = [*headers[1:], len(self)]
        return [
            Section(words[0].upper(), words[1:], line, self[header + 1 : end])
            for (line, words), header, end in zip(self[headers], headers, ends, strict=True)
        ]

    def before_end(self, sections: list[Section]) -> list[Section]:
        for index, section in enumerate(sections):
            if section.keyword == "ENDATA":
                return sections[:index]
        raise self.source.error(int(self.line[-1]), "the file ends without ENDATA; it may be cut short")


def _parse_numbers(words: list[str]) -> list[float]:
    if not _NOT_PLAIN_NUMBER.search("".join(words)):
        try:
            return list(map(float, words))
        except ValueError:
            pass  # The careful way finds which word it is.
    return list(map(parse_number, words))


def numbered_words(text: Bytes, start: Longs, end: Longs) -> tuple[Ints, Words]:
    """The number of each piece of the text, and the distinct words that the numbers stand for."""
    word, offset = np.empty(len(start), np.int32), np.empty(len(start) + 1, np.int64)
    letters = np.empty(len(text) + len(start), np.uint8)
    # A secret seed keeps a file from choosing words that all collide. The numbering does not depend on it.
    letters = letters[: number_words(text, start, end, secrets.randbits(62), word, letters, offset)]
    spelling = np.array(str(letters.data, "utf-8").split("\n"), object)
    offset = offset[: len(spelling)]
    return word, Words(spelling, np.append(letters[offset[:-1]], np.uint8(0)), letters, offset)


def scan(source: Source, limits: Limits, fixed: bool) -> Cards:
    text = np.frombuffer(source.data, np.uint8)
    most_lines, most_words = count_words(text)
    limits.check_words(source.name, most_words)
    line, indent, first = (np.empty(most_lines + 1, np.int64) for _ in range(3))
    start, end = np.empty(most_words, np.int64), np.empty(most_words, np.int64)
    lines = split_words(text, fixed, line, indent, first, start, end)
    words = first[lines]
    word, (spelling, initial, _, _) = numbered_words(text, start[:words], end[:words])
    return Cards(
        source, spelling, initial, word, line[:lines], indent[:lines], first[:lines], np.diff(first[: lines + 1])
    )


def read_free_or_fixed(source: Source, limits: Limits, read: Callable[[Cards], Read]) -> Read:
    """Read by words; failing that, by fixed columns, where names may hold spaces.

    If both fail, the reading that came further has the better message.
    """
    try:
        return read(scan(source, limits, fixed=False))
    except LineError as error:
        free_error = error.with_traceback(None)
    try:
        return read(scan(source, limits, fixed=True))
    except LineError as fixed_error:
        raise with_hint(fixed_error if fixed_error.line > free_error.line else free_error, source) from None
