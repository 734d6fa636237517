"""The tokens of an LP file, and a cursor over them."""

import re

import numpy as np

from solver_core.formats.cards import numbered_words
from solver_core.formats.lp import plain
from solver_core.formats.lp.scan import NEWLINE, split_tokens
from solver_core.formats.lp.words import classify
from solver_core.formats.source import Limits, LineError, Source
from solver_core.kernels.arrays import Ints, Longs
from solver_core.model.fields import shown

_WIDE_BLANK = re.compile(r"[^\S\x00-\x7f]")
_NOT_NAME_STARTS = frozenset(["", *"0123456789+-*^<>=:,.[]"])
_LOOKAHEAD = 8
_MOST_TOKENS_SHOWN = 20
_MOST_TOKENS_GUESSED = 1 << 24


def is_name(token: str) -> bool:
    return token[:1] not in _NOT_NAME_STARTS


def _split(text: bytes, place: str, limits: Limits) -> tuple[int, Longs, Longs, Ints]:
    """The count of tokens, and the start, the end and the line of each. A second pass is needed if the room ran out."""
    last_closer = text.rfind(b"*/", 0, text.rfind(b"/") + 1)  # The search for one byte is much the faster.
    room, count = -1, min(len(text) // 2, _MOST_TOKENS_GUESSED)
    while count > room:
        room = count
        start, end = np.empty((2, room + _LOOKAHEAD), np.int64)
        lines = np.empty(room + _LOOKAHEAD, np.int32)
        count = split_tokens(np.frombuffer(text, np.uint8), last_closer, start, end, lines)
        limits.check_words(place, count)
    size = count + _LOOKAHEAD
    start[count:size] = end[count:size] = len(text) - 1
    lines[count:size] = lines[count - 1] if count else 1
    return count, start[:size], end[:size], lines[:size]


class Tokens:
    """All tokens of a file, and the place of the next one. Some tokens of the kind END follow the last."""

    def __init__(self, source: Source, limits: Limits) -> None:
        self.source, self.at = source, 0
        data = source.data if source.data.isascii() else _WIDE_BLANK.sub(" ", source.data.decode()).encode()
        self.text = data + b"\n\n"
        self.count, self.start, self.end, self.lines = _split(self.text, source.name, limits)
        letters, count = np.frombuffer(self.text, np.uint8), self.count
        word, self.words = numbered_words(letters, self.start[:count], self.end[:count])
        self.spelling = self.words.spelling
        self.word = np.append(word, np.full(_LOOKAHEAD, len(self.spelling) - 1, np.int32))
        kind_of_word, self.value_of_word = classify(self.words)
        self.kinds = kind_of_word[self.word]
        self.column_of_word = np.full(len(self.spelling), -1, np.int32)

    def peek(self, ahead: int = 0) -> str:
        word: str = self.spelling.item(self.word.item(self.at + ahead))
        return word

    def kind(self, ahead: int = 0) -> int:
        return self.kinds.item(self.at + ahead)

    def take(self) -> str:
        self.at += 1
        return self.peek(-1)

    def take_value(self) -> float:
        """Take a number or a sign."""
        self.at += 1
        return self.value_of_word.item(self.word.item(self.at - 1))

    @property
    def line(self) -> int:
        return self.lines.item(self.at)

    def is_comparison(self, ahead: int = 0) -> bool:
        return self.kind(ahead) >= plain.LESS

    def is_column(self, ahead: int = 0) -> bool:
        """Whether the token names a column that has been read."""
        return self.column_of_word.item(self.word.item(self.at + ahead)) >= 0

    def starts_line(self, ahead: int = 0) -> bool:
        at = self.at + ahead
        return self.lines.item(at) != self.lines.item(at - 1) or self.kind(ahead) == plain.END

    def is_unindented(self) -> bool:
        return self.text[self.start.item(self.at) - 1] == NEWLINE

    def is_joined(self, ahead: int = 0) -> bool:
        """Whether no space parts the token from the one before it."""
        return self.start.item(self.at + ahead) == self.end.item(self.at + ahead - 1)

    def label(self) -> int | None:
        """Take `name:` if it comes next, and return the place of its first token. `1 a:` is the label `1a`."""
        is_split = self.kind(2) == plain.COLON and self.kind() == plain.NUMBER
        is_split = is_split and self.starts_line() and not self.starts_line(1)
        length = 1 if self.kind(1) == plain.COLON else 2 if is_split else 0
        if not length:
            return None
        self.at += length + 1
        return self.at - length - 1

    def text_of(self, first: int, last: int) -> str:
        """The file's text from one token to another, for a message. It takes in the tokens that touch them."""
        for _ in range(_MOST_TOKENS_SHOWN):
            first -= bool(first > 0 and self.start[first] == self.end[first - 1])
            last += bool(last + 1 < self.count and self.start[last + 1] == self.end[last])
        return shown(" ".join(self.text[self.start[first] : self.end[last]].decode().split()))

    def error(self, cause: str, at: int | None = None) -> LineError:
        return self.source.error(self.lines.item(self.at if at is None else at), cause)
