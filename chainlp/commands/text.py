"""Text for a terminal. Names come from files, so none may act as a control code or as markup."""

import sys
from collections.abc import Iterable, Sequence

_LONGEST_NAME = 60


def plain(text: str) -> str:
    """Whatever is not printable, or not in the terminal's encoding, is written as its escape."""
    printable = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
    encoding = sys.stdout.encoding or "ascii"
    return printable.encode(encoding, "backslashreplace").decode(encoding)


def short_name(name: str) -> str:
    """Long names often differ only at the end, so the middle is cut."""
    half = _LONGEST_NAME // 2
    return plain(name if len(name) <= _LONGEST_NAME else f"{name[: half - 3]}...{name[-half:]}")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def aligned(rows: Iterable[Sequence[str]]) -> list[str]:
    """A table whose first column is text, and whose others are numbers."""
    from rich.cells import cell_len

    rows = list(rows)
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([name + " " * (widths[0] - cell_len(name)), *map(str.rjust, numbers, widths[1:])])
        for name, *numbers in rows
    ]
