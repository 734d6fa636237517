"""Finds, in an LP file that the grammar accepts, the columns that its author did not mean.

A name may hold brackets, slashes and semicolons, so algebra can pass for new names. What is surely that is refused,
and what is only likely gets a warning.
"""

import re
from functools import cached_property

import numpy as np

from solver_core.formats.lp import causes, plain
from solver_core.formats.lp.tokens import Tokens
from solver_core.formats.lp.words import count_letters
from solver_core.formats.model import and_more
from solver_core.kernels.arrays import Flags, Longs

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# Each is a misreading if its group names another column.
_DECORATED = {
    re.compile(r"(.+);"): causes.SEMICOLON,
    re.compile(r"(.+),"): "{} ends in a comma, which would be a part of the name; part names by spaces",
    re.compile(r"[({]+(.*?[^)}])[)}]+"): causes.BRACKETS,
    re.compile(r"\|(.+)\|"): "{} is an absolute value, which is not linear",
    re.compile(r"(.+)[\u00b2\u00b3]"): "{} is a power, which is not linear",
    re.compile(rf"(.+)/(?:{_NUMBER})?"): causes.DIVISION,
    re.compile(r"/(.+)"): causes.DIVISION,
    re.compile(r"(.+?)//.*"): causes.COMMENT,
}
_APPLIED = re.compile(r"(\w+)\((.+)\)")
_FUNCTIONS = ("abs", "sqrt", "exp", "log", "ln", "min", "max", "sum", "sin", "cos")
_LONGEST_EXAMINED = 300  # The patterns take time in the square of a word's length.


def check_columns(tokens: Tokens, in_sums: Flags) -> list[str]:
    """Raise at a sure misreading, and return warnings of likely ones. `in_sums` is by column."""
    search = _Search(tokens)
    search.refuse_split_brackets()
    search.examine_names()
    search.warn_of_hyphens()
    search.warn_of_stray_lines()
    stray = search.is_column.copy()
    stray[stray] = ~in_sums[tokens.column_of_word[stray]]
    search.warn_of_words(stray, "the column {} is in no row and not in the objective; it may be mistyped")
    return search.warnings


class _Search:
    def __init__(self, tokens: Tokens) -> None:
        self.tokens, self.warnings = tokens, list[str]()
        self.is_column = tokens.column_of_word >= 0  # by word, as is `uses`
        self.uses = np.bincount(tokens.word)

    @cached_property
    def names(self) -> set[str]:
        return set(self.tokens.spelling[self.is_column].tolist())

    def warn(self, places: Longs, count: int, message: str) -> None:
        if len(places):
            at = int(places[0])
            message = message.format(self.tokens.text_of(at, at)) + and_more(count)
            self.warnings.append(self.tokens.source.locate(self.tokens.lines.item(at), message))

    def warn_of_words(self, chosen: Flags, message: str) -> None:
        if chosen.any():
            self.warn(np.flatnonzero(chosen[self.tokens.word]), int(chosen.sum()), message)

    def refuse_split_brackets(self) -> None:
        """In one sum, a name that leaves a bracket open and a name that closes one, as in `2 (x + y)`."""
        tokens = self.tokens
        excess = (count_letters(tokens.words, b"({") - count_letters(tokens.words, b")}")) * self.is_column
        if not excess.any():
            return
        marks = np.flatnonzero((excess[tokens.word] != 0) | (tokens.kinds >= plain.LESS))
        sides = excess[tokens.word[marks]]
        for pair in np.flatnonzero((sides[:-1] > 0) & (sides[1:] < 0)):
            first, last = map(int, marks[pair : pair + 2])
            if plain.SIGN in (tokens.kinds[first + 1], tokens.kinds[last - 1], tokens.kinds[last - 2]):
                raise causes.split_brackets(tokens, first, last)

    def examine_names(self) -> None:
        tokens, words = self.tokens, self.tokens.words
        lengths, last = np.diff(words.offset, append=0), np.append(words.letters[words.offset[1:] - 2], 0)
        odd = (count_letters(words, b"/+-") > 0) | np.isin(words.initial, list(b"({|")) | (last >= 128)
        odd |= np.isin(last, list(b";,"))
        for function in re.finditer(rf"\n(?:{'|'.join(_FUNCTIONS)})\(".encode(), words.letters.data):
            odd[np.searchsorted(words.offset, function.start() + 1)] = True
        likely = np.zeros_like(odd)
        for word in np.flatnonzero(odd & self.is_column & (lengths <= _LONGEST_EXAMINED)).tolist():
            name = tokens.spelling[word]
            if cause := self._sure_misreading(name):
                at = int(np.argmax(tokens.word == word))
                raise tokens.error(cause.format(tokens.text_of(at, at)), at)
            likely[word] = self._is_likely_algebra(name, self.uses[word] == 1)
        self.warn_of_words(likely, "{} is read as the name of a column; the LP format has no division or functions")

    def _sure_misreading(self, name: str) -> str | None:
        for pattern, cause in _DECORATED.items():
            if (found := pattern.fullmatch(name)) and found[1] in self.names:
                return cause
        applied = _APPLIED.fullmatch(name)
        is_product = applied and re.search(r".[-+]", applied[2]) and self._are_terms(re.split("[-+]", applied[2]))
        return causes.BRACKETS if is_product else None

    def _are_terms(self, parts: list[str]) -> bool:
        """Whether there are several columns among the parts, and otherwise only numbers."""
        names = [name for part in parts if (name := re.sub(rf"^{_NUMBER}\*?", "", part))]
        return len(names) > 1 and self.names.issuperset(names)

    def _is_likely_algebra(self, name: str, is_single: bool) -> bool:
        if (applied := _APPLIED.fullmatch(name)) and applied[1] in _FUNCTIONS:
            return not self.names.isdisjoint(re.split("[-+,]", applied[2]))
        above, slash, below = name.rpartition("/")
        is_ratio = above in self.names and below in self.names
        return bool(slash) and (is_ratio or (is_single and bool(re.fullmatch(_NUMBER, below))))

    def warn_of_hyphens(self) -> None:
        """`oak-desk` is likely one name if a part of it never stands apart. `x-y` among `x+y` is not."""
        tokens, word = self.tokens, self.tokens.word
        signs = np.flatnonzero(tokens.kinds == plain.SIGN)
        signs = signs[self.is_column[word[signs - 1]]]
        joined = tokens.start[signs] == tokens.end[signs - 1]
        tight = signs[joined & (tokens.start[signs + 1] == tokens.end[signs])]
        hyphens = tight[tokens.value_of_word[word[tight]] < 0]
        if not len(hyphens):
            return
        left, right = word[hyphens - 1], word[hyphens + 1]
        joins = np.bincount(word[np.union1d(hyphens - 1, hyphens + 1)], minlength=len(self.uses))
        never_apart = self.is_column & (joins == self.uses)
        always_joined = never_apart & (self.uses > 1)
        likely = always_joined[left] | always_joined[right] | (never_apart[left] & never_apart[right])
        if len(hyphens) < len(tight) or joined.all():  # The author writes signs without spaces.
            is_word = [len(name) > 2 and not name[-1].isdigit() for name in tokens.spelling[left]]
            likely &= never_apart[left] & np.array(is_word) & (never_apart[right] | ~self.is_column[right])
        count = len(np.unique(left[likely].astype(np.int64) * len(self.uses) + right[likely]))
        self.warn(hyphens[likely], count, "{} is read as a subtraction; if it is one name, write _ for its hyphen")

    def warn_of_stray_lines(self) -> None:
        """A word that starts a line and is used nowhere else may be another format's comment or heading."""
        tokens, kinds, lines = self.tokens, self.tokens.kinds, self.tokens.lines
        single = np.flatnonzero(((self.uses == 1)[tokens.word])[: tokens.count] & (kinds[: tokens.count] == plain.NAME))
        single = single[lines[single] != lines[single - 1]]
        marked = single[np.isin(tokens.words.initial[tokens.word[single]], list(b"#%!"))]
        if 2 * len(marked) <= np.count_nonzero(kinds >= plain.LESS):  # More are a way of naming rows.
            self.warn(marked, len(marked), "{} is read as a name; in the LP format a comment starts with a backslash")
        alone = single[(lines[single] != lines[single + 1]) & (kinds[single + 1] == plain.SIGN)]
        alone = np.setdiff1d(alone[kinds[alone - 1] == plain.NUMBER], marked)
        self.warn(alone, len(alone), "{} is no known heading, so it is read as a column of the sum that follows")
