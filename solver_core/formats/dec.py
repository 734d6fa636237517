"""Reads the .dec block files of GCG and SCIP."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from solver_core.formats.lookalikes import composed
from solver_core.formats.source import Limits, Source
from solver_core.formats.split_rows import SUFFIX
from solver_core.model.fields import shown
from solver_core.model.problem import Block, Problem

MASTER = "master"
_WITH_NUMBER = {"PRESOLVED", "NBLOCKS", "BLOCK", "BLOCKCONS", "BLOCKCONSS", "BLOCKVAR", "BLOCKVARS"}
_WITH_NUMBER |= {"CONSDEFAULTMASTER", "INCOMPLETE"}
_OF_COLUMNS = {"BLOCKVAR", "BLOCKVARS", "MASTERVAR", "MASTERVARS", "LINKINGVAR", "LINKINGVARS", "STATICVAR"}
KEYWORDS = _WITH_NUMBER | _OF_COLUMNS | {"MASTERCONS", "MASTERCONSS"}
_AMBIGUOUS = -1


def with_dec_blocks(problem: Problem, text: Source, limits: Limits) -> Problem:
    """The problem with the file's blocks. Their columns and their order follow from the matrix."""
    limits.check_words(text.name, text.data.count(b"\n"))
    row_of_name: dict[str, int] = {}
    for row, name in enumerate(problem.row_names or map(str, range(problem.matrix.shape[0]))):
        if not name.isascii():  # A JSON model's names are as its author spelt them.
            name = composed(name)
        row_of_name[name] = _AMBIGUOUS if name in row_of_name else row
    reader = _Reader(text, row_of_name)
    reader.read()
    rows_of_block: dict[str, list[int]] = {MASTER: []}
    for row in range(problem.matrix.shape[0]):
        rows_of_block.setdefault(reader.block_of_row.get(row, MASTER), []).append(row)
    blocks = [
        Block(name, np.array(rows_of_block[name], np.int32))
        for name in (MASTER, *map(str, reader.line_of_block))
        if rows_of_block.get(name)
    ]
    return dataclasses.replace(problem, blocks=blocks)


class _Reader:
    def __init__(self, source: Source, row_of_name: dict[str, int]) -> None:
        self.source, self.row_of_name = source, row_of_name
        self.words = self._words()
        self.block_of_row: dict[int, str] = {}
        self.line_of_block: dict[int, int] = {}
        self.settings: dict[str, int] = {}

    def _row(self, name: str) -> int | None:
        """The second half of a row that was written as two stands for the whole."""
        return self.row_of_name.get(name, self.row_of_name.get(name.removesuffix(SUFFIX)))

    def _words(self) -> Iterator[tuple[int, str, bool]]:
        """Each word with its line, and whether it is a keyword. A row's name may hold spaces or be like a keyword."""
        for line, text in enumerate(self.source.data.decode().split("\n"), 1):
            if self._row(text.strip()) is not None and text.strip() not in KEYWORDS:
                yield line, text.strip(), False
                continue
            for word in text.partition("\\")[0].split():
                yield line, word, word.upper() in KEYWORDS

    def read(self) -> None:
        keyword = block = None
        for line, word, is_keyword in self.words:
            if is_keyword:
                keyword = word.upper()
                block = self._open(keyword, line)
            elif block is not None:
                self._place(word, block, line)
            elif keyword not in _OF_COLUMNS:
                raise self.source.error(line, f"expected NBLOCKS, BLOCK or MASTERCONSS, got {shown(word)}")
        if keyword is None:
            raise self.source.error(1, "the block file is empty, or holds only comments")
        count = self.settings.get("NBLOCKS")
        for number, line in self.line_of_block.items():
            if count is not None and number >= count + (0 not in self.line_of_block):
                raise self.source.error(line, f"there is no block {number}, since NBLOCKS is {count}")

    def _open(self, keyword: str, line: int) -> str | None:
        """Take a keyword's number, and return the block whose rows follow, if any do."""
        if keyword not in _WITH_NUMBER:
            return None if keyword in _OF_COLUMNS else MASTER
        line, word, _ = next(self.words, (line, "", False))
        if not (word.isascii() and word.isdigit() and len(word) < 12):
            raise self.source.error(line, f"expected a whole number after {keyword}, got {shown(word)}")
        if keyword in _OF_COLUMNS or not keyword.startswith("BLOCK"):
            self.settings[keyword] = int(word)
            return None
        self.line_of_block.setdefault(int(word), line)
        return str(int(word))

    def _place(self, name: str, block: str, line: int) -> None:
        row = self._row(name)
        if row is None:
            hint = "; PRESOLVED says that the file is for a presolved model" if self.settings.get("PRESOLVED") else ""
            raise self.source.error(line, f"the model has no row {shown(name)}{hint}")
        if row == _AMBIGUOUS:
            raise self.source.error(line, f"the model has several rows named {shown(name)}")
        if (other := self.block_of_row.setdefault(row, block)) != block:
            raise self.source.error(line, f"the row {shown(name)} is in block {other} and in block {block}")
