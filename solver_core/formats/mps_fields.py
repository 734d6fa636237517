"""What the sections of MPS share: comments, blank names, sets, and up to two entries a line."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from solver_core.formats.cards import ABSENT, Cards
from solver_core.formats.model import and_more
from solver_core.formats.source import Source
from solver_core.kernels.arrays import Flags, Ints
from solver_core.model.fields import shown

COMMENT = ord("$")
_MOST_FIELDS = 5


@dataclass
class Notes:
    """Warnings, one for each kind of oddity however often it occurs."""

    source: Source
    warnings: list[str] = field(default_factory=list)

    def add(self, lines: Cards, where: Flags, message: str, words: Ints) -> None:
        """Warn at the first of the chosen lines. `{}` in the message stands for its entry of `words`."""
        found = np.flatnonzero(where)
        if len(found):
            message = message.replace("{}", shown(lines.spelling[words[found[0]]]))
            self.warnings.append(self.source.locate(int(lines.line[found[0]]), message + and_more(len(found))))


class Pairs(NamedTuple):
    """The entries of a section in file order, as words. The owner is a column or a set."""

    lines: Cards
    owner: Ints
    row: Ints
    value: Ints
    owner_of_line: Ints


def without_comments(lines: Cards, is_name: Flags) -> Cards:
    """A word that starts with $ opens a comment, unless it is a declared name or stands where one is declared."""
    opens = (lines.initial == COMMENT) & ~is_name
    if not opens.any():
        return lines
    for position in range(_MOST_FIELDS + 1):
        words = lines.field(position)
        comment = opens[words]
        if position < 2:
            comment &= ~is_name[lines.field(position + 1)] | (lines.spelling[words] == "$")
        lines = lines.cut_at(position, comment)
    return lines


def carry_forward(words: Ints) -> Ints:
    """A blank name continues the name before it."""
    return words[np.maximum.accumulate(np.where(words == ABSENT, 0, np.arange(len(words))))]


def name_value_pairs(lines: Cards, is_row: Flags, *, blank_from_column: int, allow_name_alone: bool) -> Pairs:
    """Split lines of the form `[owner] row value [row value]`."""
    named = lines.count % 2
    good = (lines.count <= _MOST_FIELDS) & ((named == 1) | (lines.indent >= blank_from_column))
    good &= (lines.count > 1) | allow_name_alone
    lines.require(good, "expected a name, then one or two pairs of a row and a number")
    owners = carry_forward(np.where(named, lines.field(0), np.int32(ABSENT)))
    pair_counts = lines.count // 2
    line_of_pair = np.repeat(np.arange(len(lines)), pair_counts)
    is_second = np.diff(line_of_pair, prepend=-1) == 0
    entries = lines[line_of_pair]
    position = entries.first + named[line_of_pair] + 2 * is_second
    rows = lines.word[position]
    entries.require(is_row[rows], "the row {} is not declared in ROWS", rows)
    return Pairs(entries, owners[line_of_pair], rows, lines.word[position + 1], owners)


def first_set(lines: Cards, sets: Ints, keyword: str, notes: Notes) -> Flags:
    """Which lines belong to the section's first set, the only one that is used."""
    chosen: Flags = sets == sets[:1]
    notes.add(lines, ~chosen, f"only the first {keyword} set is used, so this entry of the set {{}} is left out", sets)
    return chosen
