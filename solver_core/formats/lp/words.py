"""The distinct words of an LP file: the kind of each, and its value."""

import math
import re

import numpy as np

from solver_core.formats.cards import Words
from solver_core.formats.lookalikes import TYPESET_MINUS
from solver_core.formats.lp import plain, scan
from solver_core.kernels.arrays import Codes, Floats, Longs
from solver_core.model.fields import INFINITE_FROM

OBJECTIVE_WORDS = {
    stem + ending: stem + "imize" for stem in ("min", "max") for ending in ("", "imize", "imise", "imum")
}
# Rows that a search for integers holds back, or adds to cut off fractions. Here they are ordinary rows.
ROW_POOLS = ("lazy constraints", "user cuts", "delayed rows", "model cuts")
SECTION_OF = {
    **dict.fromkeys(OBJECTIVE_WORDS, "objective"),
    **dict.fromkeys(("subject to", "such that", "st", "s.t.", "st.", "s.t", "subjectto", *ROW_POOLS), "constraints"),
    **dict.fromkeys(("bounds", "bound"), "bounds"),
    **dict.fromkeys(("general", "generals", "gen", "integer", "integers", "int"), "integers"),
    **dict.fromkeys(("binary", "binaries", "bin"), "binaries"),
    **dict.fromkeys(("semi - continuous", "semicontinuous", "semi", "semis"), "semi-continuous columns"),
    "sos": "SOS constraints",
    "general constraints": "general constraints",
    "pwlobj": "piecewise-linear objectives",
    "end": "end",
}
KIND_OF = {  # in lower case
    **{heading.split()[0]: plain.KEYWORD for heading in SECTION_OF},
    **dict.fromkeys(("<", "<=", "=<"), plain.LESS),
    **dict.fromkeys((">", ">=", "=>"), plain.GREATER),
    **dict.fromkeys(("=", "=="), plain.EQUAL),
    **dict.fromkeys("+-", plain.SIGN),
    **dict.fromkeys(("inf", "infinity"), plain.NUMBER),
    **dict.fromkeys(("nan", *"(){}|%!"), plain.DOUBTFUL),
    "*": plain.STAR,
    ":": plain.COLON,
    "free": plain.FREE,
}
TYPESET_OPERATOR = re.compile("^[\u00b7\u00d7\u00f7\u2217\u2219\u22c5]")
_INITIALS = [ord(letter) for word in KIND_OF for letter in (word[0], word[0].upper())]
_LONGEST = max(map(len, KIND_OF))


def classify(words: Words) -> tuple[Codes, Floats]:
    """By word, its kind, and the value of a number or a sign. The last word, the empty one, ends the file."""
    spelling, initial = words.spelling, words.initial
    role = scan.ROLE[initial]
    kind = np.where(role == scan.LETTER, plain.NAME, plain.OTHER).astype(np.int8)
    kind[(role == scan.DIGIT) | (initial == scan.POINT)] = plain.NUMBER
    kind[np.isin(initial, list(b"/;"))] = plain.DOUBTFUL
    short = np.flatnonzero(np.isin(initial[:-1], _INITIALS) & (np.diff(words.offset) <= _LONGEST + 1))
    known = np.array([KIND_OF.get(word.lower(), -1) for word in spelling[short]], np.int8)
    kind[short[known >= 0]] = known[known >= 0]
    for word in np.flatnonzero(count_letters(words, None)):
        if TYPESET_MINUS.search(spelling[word]) or TYPESET_OPERATOR.match(spelling[word]):
            kind[word] = plain.DOUBTFUL
    kind[-1] = plain.END

    value = np.where(initial == scan.MINUS, -1.0, 1.0)
    numbers = kind == plain.NUMBER
    value[numbers] = _values(spelling[numbers].tolist())
    value[value >= INFINITE_FROM] = np.inf
    kind[np.isnan(value)] = plain.OTHER  # such as the label `2nd`
    return kind, value


def count_letters(words: Words, letters: bytes | None) -> Longs:
    """How many of these letters each word holds. None stands for all that are not ASCII."""
    wanted = [words.letters >= 128] if letters is None else (words.letters == letter for letter in letters)
    places = np.concatenate([np.flatnonzero(found) for found in wanted])
    return np.bincount(np.searchsorted(words.offset, places, "right") - 1, minlength=len(words.spelling))


def _values(numbers: list[str]) -> list[float]:
    try:
        return list(map(float, numbers))
    except ValueError:
        return list(map(_value, numbers))


def _value(number: str) -> float:
    """Also of a fraction, as SoPlex writes them; NaN if the word is no number."""
    above, slash, below = number.partition("/")
    try:
        return float(above) / float(below) if slash else float(above)
    except (ValueError, ZeroDivisionError):
        return math.nan
