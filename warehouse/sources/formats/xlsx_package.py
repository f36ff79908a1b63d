"""Looks inside an xlsx file for what the sheet reader does not tell: sizes and number formats."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from warehouse.sources.request import MB, Request

# The sheet reader sets aside this much for every cell between the corners, filled or not.
_BYTES_PER_CELL = 32
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]*(?<!/)>')


def check_size(path: Path, request: Request) -> None:
    with zipfile.ZipFile(path) as package:
        request.check_unpacked(sum(member.file_size for member in package.infolist()))


def check_extent(path: Path, sheet: str, request: Request) -> None:
    """Refuse a sheet in which a stray cell far to the right or below would exhaust the memory."""
    width = height = 0
    for block in _sheet_xml(path, sheet):
        if cells := _FILLED_CELL.findall(block):
            letters = {letters for letters, _ in cells}
            width = max(width, *(_position(name.decode()) + 1 for name in letters))
            height = max(height, int(cells[-1][1]))
            request.check_width(width)
            request.check_unpacked(width * height * _BYTES_PER_CELL)


def shown_numbers(path: Path, sheet: str, columns: set[int]) -> dict[int, dict[int, str]]:
    """Numbers that a format such as `000000` or `0.0000` pads with zeros, by column and row.

    A part number stored as 123 and shown as 000123 is 000123 to its user.
    """
    formats = _padding_formats(path)
    shown: dict[int, dict[int, str]] = {column: {} for column in columns}
    if not formats:
        return shown
    styles = "|".join(map(str, formats))
    cell = re.compile(rf'<c r="([A-Z]+)(\d+)" s="({styles})"(?: t="n")?><v>([\d.]+)</v>'.encode())
    for block in _sheet_xml(path, sheet):
        for letters, row, style, value in cell.findall(block):
            if (column := _position(letters.decode())) in columns:
                pattern = formats[int(style)]
                decimals = len(pattern.partition(".")[2])
                text = f"{float(value):0{len(pattern)}.{decimals}f}"
                if float(text) == float(value):
                    shown[column][int(row)] = text
    return shown


def _padding_formats(path: Path) -> dict[int, str]:
    with zipfile.ZipFile(path) as package:
        if "xl/styles.xml" not in package.namelist():
            return {}
        styles = ElementTree.fromstring(package.read("xl/styles.xml"))
    codes = {"2": "0.00"} | {
        element.attrib["numFmtId"]: element.attrib["formatCode"]
        for element in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    used = [codes.get(xf.get("numFmtId", ""), "") for xf in styles.iterfind("{*}cellXfs/{*}xf")]
    return {style: code for style, code in enumerate(used) if re.fullmatch(r"00+|0+\.0+", code)}


def _sheet_xml(path: Path, sheet: str) -> Iterator[bytes]:
    """A sheet's XML in blocks of whole rows."""
    with zipfile.ZipFile(path) as package:
        member = _member(package, sheet)
        if member is None:
            return
        with package.open(member) as file:
            rest = b""
            while block := file.read(4 * MB):
                done, end, rest = (rest + block).rpartition(b"row>")
                yield done + end


def _member(package: zipfile.ZipFile, sheet: str) -> str | None:
    if "xl/_rels/workbook.xml.rels" not in package.namelist():
        return None
    workbook = ElementTree.fromstring(package.read("xl/workbook.xml"))
    links = ElementTree.fromstring(package.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for element in workbook.iterfind("{*}sheets/{*}sheet"):
        if element.get("name") == sheet:
            link = next((v for key, v in element.items() if key.endswith("}id")), None)
            target = targets.get(link, "")
            member = target[1:] if target.startswith("/") else f"xl/{target}"
            return member if member in package.namelist() else None
    return None


def _position(letters: str) -> int:
    """A is 0, and AA is 26."""
    number = 0
    for letter in letters:
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1
