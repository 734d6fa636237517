"""From a user's bytes to UTF-8 text: limits, compression and encodings, for every reader alike."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

from solver_core.errors import ProblemError, TooLargeError

_CHUNK = 1 << 22
_KEPT_WHILE_MEASURING = 1 << 26
_MOST_LAYERS = 3
_WORDS_PER_NONZERO = 6  # An entry takes three; the rest is room for costs, bounds and names.
_WORDS_ALWAYS_ALLOWED = 100_000
_XZ_MEMORY = 1 << 28
_COMPRESSED = re.compile(rb"(?P<gzip>\x1f\x8b)|(?P<bzip2>BZh[1-9][1\x17])|(?P<xz>\xfd7zXZ\x00)")
_ARCHIVES = {b"PK\x03\x04": "zip", b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7z"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LEGACY_LETTERS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
_UNMARKED: dict[tuple[int, ...], str] = {(1, 3): "utf-16-le", (0, 2): "utf-16-be"}  # by the places of zero bytes


class LineError(ProblemError):
    """Bad input at one line of a file."""

    line = 0


@dataclass(frozen=True)
class Source:
    """A file's content. Its name is used in messages only: the content tells the format."""

    name: str
    data: bytes
    warnings: tuple[str, ...] = ()  # what was guessed in decoding it

    def error(self, line: int, cause: str) -> "LineError":
        error = LineError(self.locate(line, cause))
        error.line = line
        return error

    def locate(self, line: int, message: str) -> str:
        return f"{self.name}, line {line}: {message}"

    def line_at(self, position: int) -> int:
        return self.data.count(b"\n", 0, position) + 1


@dataclass(frozen=True)
class Limits:
    """The most that a reader accepts. `max_nonzeros` also bounds the rows and the columns, each."""

    max_bytes: int = 1 << 30
    max_nonzeros: int = 50_000_000
    max_json_depth: int = 32
    max_scenario_nodes: int = 1_000_000

    def check_words(self, place: str, count: int) -> None:
        """Refuse text with more words than a problem within the limits needs, before they are stored."""
        most = _WORDS_PER_NONZERO * self.max_nonzeros + _WORDS_ALWAYS_ALLOWED
        if count > most:
            raise TooLargeError(
                f"{place}: {count:,} names and values are past the {most:,} "
                f"that the limit of {self.max_nonzeros:,} nonzeros allows"
            )

    def check_size(self, place: str, *, rows: int = 0, columns: int = 0, nonzeros: int = 0) -> None:
        for what, count in (("nonzeros", nonzeros), ("rows", rows), ("columns", columns)):
            if count > self.max_nonzeros:
                raise TooLargeError(f"{place}: {count:,} {what} are past the limit of {self.max_nonzeros:,}")


DEFAULT_LIMITS = Limits()


def decompress(source: Source, limits: Limits = DEFAULT_LIMITS) -> bytes:
    """The content under gzip, bzip2 or xz; plain data comes back as it is."""
    data = source.data
    for _ in range(_MOST_LAYERS + 1):
        found = _COMPRESSED.match(data)
        if not found:
            if len(data) > limits.max_bytes:
                raise TooLargeError(f"{source.name}: {len(data):,} bytes are past the limit of {limits.max_bytes:,}")
            return data
        try:
            data = _expand(data, str(found.lastgroup), source.name, limits.max_bytes)
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise ProblemError(f"{source.name}: the {found.lastgroup} data is damaged or cut short: {error}") from None
    raise ProblemError(f"{source.name}: is compressed more than {_MOST_LAYERS} times over")


def _expand(data: bytes, method: str, name: str, most: int) -> bytes:
    """Large content is measured first and expanded again, so that a bomb is never held in memory."""
    size, kept = 0, []
    for chunk in _chunks(data, method):
        size += len(chunk)
        if size > most:
            raise TooLargeError(f"{name}: expands to at least {size:,} bytes, past the limit of {most:,}")
        if size <= _KEPT_WHILE_MEASURING:
            kept.append(chunk)
    if size <= _KEPT_WHILE_MEASURING:
        return b"".join(kept)
    kept.clear()
    whole = io.BytesIO()
    whole.writelines(_chunks(data, method))
    return whole.getvalue()


def _chunks(data: bytes, method: str) -> Iterator[bytes]:
    if method == "xz":
        yield from _xz_chunks(data)
        return
    with gzip.open(io.BytesIO(data)) if method == "gzip" else bz2.open(io.BytesIO(data)) as stream:
        while chunk := stream.read(_CHUNK):
            yield chunk


def _xz_chunks(data: bytes) -> Iterator[bytes]:
    # lzma.open cannot bound the dictionary, whose size the file chooses.
    while data:
        stream = lzma.LZMADecompressor(memlimit=_XZ_MEMORY)
        yield stream.decompress(data, _CHUNK)
        while not stream.eof:
            if stream.needs_input:
                raise EOFError("it ends before its end mark")
            yield stream.decompress(b"", _CHUNK)
        data = stream.unused_data.lstrip(b"\0")


def as_text(source: Source, limits: Limits) -> Source:
    """The same file as valid UTF-8, without a byte-order mark, in lines that end with a line feed."""
    data = decompress(source, limits)
    for mark, kind in _ARCHIVES.items():
        if data.startswith(mark):
            raise ProblemError(f"{source.name}: is a {kind} archive; unpack it, or use gzip, bzip2 or xz")
    data, guessed_from = _as_utf8(source.name, data)
    if b"\n" not in data.rstrip()[:_CHUNK]:
        data = data.replace(b"\r", b"\n")
    text = Source(source.name, data.removesuffix(b"\x1a"))  # DOS ends a file with this mark.
    if b"\0" in data:
        raise text.error(text.line_at(data.index(b"\0")), "holds a zero byte, so this is not a text file")
    if guessed_from is None:
        return text
    guess = "bytes that are not UTF-8 are read as Windows-1252; if names look wrong, save the file as UTF-8"
    return Source(text.name, text.data, (text.locate(text.line_at(guessed_from), guess),))


def _as_utf8(name: str, data: bytes) -> tuple[bytes, int | None]:
    """Also the place of the first byte whose meaning had to be guessed, if there is one."""
    if encoding := _wide_encoding(data):
        try:
            data = data.decode(encoding).encode()
        except UnicodeDecodeError as error:
            raise ProblemError(f"{name}, byte {error.start}: is not valid {encoding}: {error.reason}") from None
    if data.isascii():
        return data, None
    data = data.removeprefix(codecs.BOM_UTF8).removeprefix(codecs.BOM_UTF8)
    try:
        data.decode()
    except UnicodeDecodeError as error:
        # Byte by byte, so that a name is the same in the lines of a UTF-8 file that another editor has saved.
        return data.decode(errors="surrogateescape").translate(_LEGACY_LETTERS).encode(), error.start
    return data, None


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark or else by the zero bytes of its first characters."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    zeros = tuple(place for place, byte in enumerate(data[:4]) if byte == 0)
    return _UNMARKED.get(zeros)
