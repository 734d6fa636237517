"""Characters that look the same but differ, as pasting from a page or a word processor leaves them."""

import dataclasses
import io
import itertools
import re
import unicodedata

from solver_core.formats.source import LineError, Source

_WIDE_SPACES = "\u00a0\u1680\u2000-\u200a\u202f\u205f\u3000"
WIDE_SPACE = re.compile(f"[{_WIDE_SPACES}]")
TYPESET_MINUS = re.compile("^[\u2010-\u2015]|\u2212")  # A dash inside a name is taken as meant.
# A single one inside a word stays: PuLP and Pyomo write it as a part of a name.
_SEPARATOR = re.compile(rf"[{_WIDE_SPACES}](?:(?!\S)|(?<!\S.))")
_ACCENTED = re.compile(r"[\x00-\x7f]?[^\x00-\x7f]{1,256}")  # Composing takes time in the square of a run's length.


def unified(text: Source) -> Source:
    """The text with plain spaces between words, and with each accented letter spelt in one way (NFC)."""
    if text.data.isascii():
        return text
    return dataclasses.replace(text, data=composed(_SEPARATOR.sub(" ", text.data.decode())).encode())


def composed(letters: str) -> str:
    if unicodedata.is_normalized("NFC", letters):
        return letters
    return _ACCENTED.sub(lambda run: unicodedata.normalize("NFC", run[0]), letters)


def with_hint(error: LineError, text: Source) -> LineError:
    """Says so if the line holds a space that parts no words, since nobody can see that."""
    if not text.data.isascii():
        line = next(itertools.islice(io.BytesIO(text.data), max(error.line - 1, 0), None), b"")
        if WIDE_SPACE.search(line.decode()):
            error.args = (f"{error}; the line has a no-break or wide space, which counts as a part of its word",)
    return error
