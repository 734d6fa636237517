"""Kernels that cut MPS-like text into words, and give equal words one number."""

import numpy as np

from solver_core.kernels.arrays import Bytes, Ints, Longs
from solver_core.kernels.jit import allocating_kernel, inner, kernel

NEWLINE, TAB, SPACE, STAR = b"\n\t *"
_HASH_PRIME = 1099511628211
_HASH_MIXER = 0x2545F4914F6CDD1D
_HASH_BITS = 2**63 - 1  # Under NUMBA_DISABLE_JIT nothing else would bound the product.
_WORD_BITS = 2**32 - 1
_FIRST_TABLE_SIZE = 1024


@kernel
def count_words(text: Bytes) -> tuple[int, int]:
    """How many lines hold a word, and how many words there are. Comments count too."""
    lines = words = 0
    in_word = line_counted = False
    for byte in text:
        if byte > SPACE and not in_word:
            words += 1
            lines += not line_counted
            line_counted = True
        elif byte == NEWLINE:
            line_counted = False
        in_word = byte > SPACE
    return lines, words


@inner
def _word_end(text: Bytes, position: int, column: int, fixed: bool) -> int:
    """Where the word at `position` ends. In the three name fields of fixed MPS it runs on over spaces."""
    field_end = 0
    if fixed:
        field_end = 12 if 4 <= column < 12 else 22 if 14 <= column < 22 else 47 if 39 <= column < 47 else 0
    end = position
    while position < len(text):
        byte = text[position]
        if byte > SPACE:
            end = position + 1
        elif byte != SPACE or column + 1 >= field_end:
            break
        column += byte & 0xC0 != 0x80  # Columns count characters, not the bytes of UTF-8.
        position += 1
    return end


@kernel
def split_words(
    text: Bytes, fixed: bool, line_number: Longs, indent: Longs, first_word: Longs, start: Longs, end: Longs
) -> int:
    """Fill the arrays of lines and of words, and return the count of lines. A line that starts with * is skipped."""
    lines = words = position = number = 0
    while position < len(text):
        number += 1
        column = 0
        first_word[lines] = words
        comment = text[position] == STAR
        while position < len(text) and text[position] != NEWLINE:
            if comment or text[position] <= SPACE:
                column += 8 if text[position] == TAB else 1
                position += 1
                continue
            if words == first_word[lines]:
                line_number[lines], indent[lines] = number, column
            start[words] = position
            end[words] = _word_end(text, position, column, fixed and indent[lines] > 0)
            while position < end[words]:
                column += text[position] & 0xC0 != 0x80
                position += 1
            words += 1
        lines += words > first_word[lines]
        position += 1
    first_word[lines] = words
    return lines


@inner
def _hash(letters: Bytes, seed: int) -> int:
    """31 bits."""
    code = seed
    for letter in letters:
        code = (code ^ int(letter)) * _HASH_PRIME & _HASH_BITS
    return ((code ^ (code >> 29)) * _HASH_MIXER & _HASH_BITS) >> 32


@inner
def _slot_of(letters: Bytes, code: int, table: Longs, spelling: Bytes, offset: Longs) -> int:
    """The table's slot that holds this word, or the empty slot where it belongs."""
    slot = code & (len(table) - 1)
    while table[slot] >= 0:
        if table[slot] >> 32 == code:
            word = table[slot] & _WORD_BITS
            known = spelling[offset[word] : offset[word + 1] - 1]
            differs = len(known) != len(letters)
            for position in range(min(len(known), len(letters))):
                differs |= known[position] != letters[position]
            if not differs:
                break
        slot = (slot + 1) & (len(table) - 1)
    return slot


@inner
def _move_entries(table: Longs, larger: Longs) -> None:
    for entry in table:
        if entry >= 0:
            slot = (entry >> 32) & (len(larger) - 1)
            while larger[slot] >= 0:
                slot = (slot + 1) & (len(larger) - 1)
            larger[slot] = entry


@allocating_kernel
def number_words(text: Bytes, start: Longs, end: Longs, seed: int, word: Ints, spelling: Bytes, offset: Longs) -> int:
    """Number the distinct words, spell each on a line of `spelling`, and return the length of that text."""
    table = np.full(_FIRST_TABLE_SIZE, -1, np.int64)  # An entry is a word's hash, above its number.
    count = offset[0] = 0
    for index in range(len(start)):
        letters = text[start[index] : end[index]]
        code = _hash(letters, seed)
        slot = _slot_of(letters, code, table, spelling, offset)
        if table[slot] >= 0:
            word[index] = table[slot] & _WORD_BITS
            continue
        word[index], table[slot] = count, code << 32 | count
        line = spelling[offset[count] :]
        for position in range(len(letters)):
            line[position] = letters[position]
        line[len(letters)] = NEWLINE
        offset[count + 1] = offset[count] + len(letters) + 1
        count += 1
        if 2 * count > len(table):
            larger = np.full(2 * len(table), -1, np.int64)
            _move_entries(table, larger)
            table = larger
    return int(offset[count])
