"""The tokens of the CPLEX LP format, and a cursor over them."""

import re
from array import array

from solver_core.formats.source import Limits, LineError, Source
from solver_core.model.fields import shown

OBJECTIVE_WORDS = {
    stem + ending: stem + "imize" for stem in ("min", "max") for ending in ("", "imize", "imise", "imum")
}
COMPARISONS = {"<": "<=", "<=": "<=", "=<": "<=", ">": ">=", ">=": ">=", "=>": ">=", "=": "=", "==": "="}
SIGNS = {"+": 1.0, "-": -1.0}
END = ""
_SECTION_OF = {
    **dict.fromkeys(("subject to", "such that", "st", "s.t.", "st.", "s.t", "subjectto"), "constraints"),
    "lazy constraints": "constraints",
    **dict.fromkeys(("bounds", "bound"), "bounds"),
    **dict.fromkeys(("general", "generals", "gen", "integer", "integers", "int"), "integers"),
    **dict.fromkeys(("binary", "binaries", "bin"), "binaries"),
    **dict.fromkeys(("semi - continuous", "semicontinuous", "semi", "semis"), "semi-continuous columns"),
    "sos": "SOS constraints",
    "general constraints": "general constraints",
    "user cuts": "user cuts",
    "pwlobj": "piecewise-linear objectives",
    "end": "end",
}
_SECTION_STARTS = {keyword.split()[0] for keyword in _SECTION_OF}
_COMMENT = re.compile(r"\\\*[^\\]*\*\\|\\[^\n]*")
_TOKEN = re.compile(
    r"""(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?  # a number
    | [^\s+\-*^<>=:,.\[\]](?:\[[^\s\[\]]*+\]|[^\s+\-*^<>=:\[\]])*+  # a name, perhaps with subscripts in brackets
    | <= | >= | =< | => | == | -> | \S""",
    re.VERBOSE,
)
_NOT_NAME_STARTS = frozenset(["", *"0123456789+-*^<>=:,.[]"])
_LOOKAHEAD = 4


def is_name(token: str) -> bool:
    return token[:1] not in _NOT_NAME_STARTS


def is_number(token: str) -> bool:
    return "0" <= token[:1] <= "9" or (token[:1] == "." and len(token) > 1) or token.lower() in ("inf", "infinity")


class Tokens:
    """All tokens of a file, and the place of the next one."""

    def __init__(self, source: Source, limits: Limits) -> None:
        self.source, self.at = source, 0
        self.words: list[str] = []
        self.lines = array("q")
        self.unindented: set[int] = set()  # the tokens in a line's first column
        text = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), source.data.decode())
        for number, line in enumerate(text.split("\n"), 1):
            if found := _TOKEN.findall(line):
                if not line[0].isspace():
                    self.unindented.add(len(self.words))
                self.words += found
                self.lines.extend([number] * len(found))
                limits.check_words(source.name, len(self.words))
        self.words += [END] * _LOOKAHEAD
        self.lines.extend([self.lines[-1] if self.lines else 1] * _LOOKAHEAD)

    def peek(self, ahead: int = 0) -> str:
        return self.words[self.at + ahead]

    def take(self) -> str:
        self.at += 1
        return self.words[self.at - 1]

    @property
    def line(self) -> int:
        return self.lines[self.at]

    def starts_line(self, ahead: int = 0) -> bool:
        return self.lines[self.at + ahead] != self.lines[self.at + ahead - 1] or self.peek(ahead) == END

    def label(self) -> str | None:
        """Take `name:` if it comes next. A label may start with a digit, which makes it two tokens."""
        length = 1 if self.peek(1) == ":" else 2 if self.peek(2) == ":" and self._is_split_label() else 0
        if not length:
            return None
        self.at += length + 1
        return "".join(self.words[self.at - length - 1 : self.at - 1])

    def _is_split_label(self) -> bool:
        return is_number(self.peek()) and self.starts_line() and not self.starts_line(1)

    def section(self, columns: dict[str, int]) -> tuple[str, int] | None:
        """The section that the next tokens open, and how many they are; None if they are a name like a keyword."""
        word = self.peek()
        if word.lower() not in _SECTION_STARTS:
            return None
        for length in (3, 2, 1):
            keyword = " ".join(self.words[self.at : self.at + length]).lower()
            if keyword in _SECTION_OF and not any(self.starts_line(ahead) for ahead in range(1, length)):
                break
        else:
            return None
        if length > 1:
            return _SECTION_OF[keyword], length + (self.peek(length) == ":")
        following, alone, unindented = self.peek(1), self.starts_line(1), self.at in self.unindented
        goes_on = following in COMPARISONS or following.lower() == "free" or following == ":"
        goes_on |= following in SIGNS and not (unindented and _SECTION_OF[keyword] == "constraints")
        if (goes_on and not alone) or (word in columns and not (unindented and alone)):
            return None
        return _SECTION_OF[keyword], 1

    def expected(self, what: str) -> LineError:
        got = "the end of the file" if self.peek() == END else shown(self.peek())
        return self.source.error(self.line, f"expected {what}, got {got}")
