"""Turns a text file, however it was encoded and packed, into blocks of lines."""

import codecs
import gzip
import re
from collections.abc import Iterator
from io import BufferedIOBase
from pathlib import Path

import polars as pl

from warehouse.sources.request import MB, Refusal, Request

BLOCK_BYTES = 8 * MB
_BEST_PACKING = 1032  # the highest ratio that deflate can reach

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Bytes that cp1252 leaves out, whole words of accented letters, and DOS or Mac accents (which
# cp1252 shows as punctuation inside a word) all mean some other code page.
_NOT_WESTERN = re.compile(
    rb"[\x81\x8d\x8f\x90\x9d]|[\x82-\x84\x86-\x8c\x98-\x9f\xa1-\xb6\xb8-\xff]{4}"
    rb"|\x83[@-~]|[a-z][\x82\x84\x86-\x8b\x8e][a-z]"
)
# A UTF-8 accent that no other code page would have: one within a word of plain letters.
_UTF8_ACCENT = re.compile(rb"[A-Za-z]\xc3[\x80-\xbf]")
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)
}


def _open_unpacked(path: Path, request: Request) -> BufferedIOBase:
    with path.open("rb") as file:
        if file.read(2) != b"\x1f\x8b":
            request.check_unpacked(path.stat().st_size)
            return path.open("rb")
    if path.stat().st_size * _BEST_PACKING > request.limits.unpacked_mb * MB:
        # Gzip does not state a size reliably, and counting is far quicker than parsing.
        with gzip.open(path) as unpacked:
            while unpacked.read(MB):
                request.check_unpacked(unpacked.tell())
    return gzip.open(path)


def line_blocks(path: Path, request: Request, reading: dict[str, str]) -> Iterator[pl.Series]:
    """The lines of a file, a block at a time. Says in `reading` which encoding they had."""
    lines_before = 0
    for block in _whole_lines(_transcoded(path, request, reading), request):
        if not block.isascii():
            block = _as_utf8(block, request, reading, lines_before)
        # The leading line end keeps Polars from taking the first bytes for a compressed file's.
        lines = pl.read_lines(b"\n" + block).to_series()[1:]
        lines_before += len(lines)
        yield lines


def _transcoded(path: Path, request: Request, reading: dict[str, str]) -> Iterator[bytes]:
    """Blocks in UTF-8 if the file or the settings state an encoding, and otherwise as they are."""
    with _open_unpacked(path, request) as file:
        start = file.read(512)
        file.seek(0)
        encoding = _marked_encoding(start) or request.source.encoding
        reading["encoding"] = (encoding or "utf-8").replace("-sig", " with a byte-order mark")
        if encoding == "utf-8-sig":
            file.seek(len(codecs.BOM_UTF8) if start.startswith(codecs.BOM_UTF8) else 0)
            encoding = None
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        lines = 1
        while True:
            block = file.read(BLOCK_BYTES)
            try:
                text = decoder.decode(block, final=not block).encode() if decoder else block
            except UnicodeError as error:
                lines += block[: getattr(error, "start", 0)].count(b"\n")
                message = f"the text is not valid {encoding}. {request.advice('encoding')}"
                raise Refusal(message, lines) from None
            if not block:
                return
            lines += text.count(b"\n") if decoder else 0
            yield text


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _whole_lines(blocks: Iterator[bytes], request: Request) -> Iterator[bytes]:
    rest = b""
    for block in blocks:
        block = rest + block
        # A carriage return at the very end may be half of a line end.
        end = len(block.rstrip(b"\r"))
        cut = max(block.rfind(b"\n", 0, end), _last_lone_return(block, end)) + 1
        rest = block[cut:]
        if len(rest) > request.limits.columns * request.limits.cell_characters:
            raise request.past_limit("cell_characters", "it has an endless line")
        if cut:
            yield _unix_line_ends(block[:cut])
    if rest:
        yield _unix_line_ends(rest)


def _last_lone_return(block: bytes, end: int) -> int:
    return block.rfind(b"\r", block.rfind(b"\n", 0, end) + 1, end)


def _unix_line_ends(block: bytes) -> bytes:
    if b"\r" not in block:
        return block
    return block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _as_utf8(block: bytes, request: Request, reading: dict[str, str], lines_before: int) -> bytes:
    """Lines that are not UTF-8 are cp1252. Files joined from two systems have both."""
    if _is_utf8(block):
        return block
    reading["encoding"] = "cp1252 (assumed, as it is not UTF-8)"
    lines = block.split(b"\n")
    for index, line in enumerate(lines):
        if line.isascii() or _is_utf8(line):
            continue
        if _UTF8_ACCENT.search(line):
            lines[index] = line.decode(errors="surrogateescape").translate(_STRAY_BYTES).encode()
            continue
        if _NOT_WESTERN.search(line):
            raise Refusal(
                "the text is neither UTF-8 nor Western European. Save the file as UTF-8, or name "
                f"its encoding, such as cp1251 or cp850. {request.advice('encoding')}",
                lines_before + index + 1,
            )
        lines[index] = line.decode("cp1252").encode()
    return b"\n".join(lines)


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True
