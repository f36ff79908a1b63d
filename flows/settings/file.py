"""Reading `volplan.toml`, however an editor saved it."""

import codecs
import re
import tomllib
from pathlib import Path

from flows.settings.model import Settings
from warehouse.errors import InputError


def load_settings(path: Path) -> Settings:
    """The settings in a file, or the defaults when there is none."""
    if not path.exists():
        misnamed = path.with_name(path.name + ".txt")
        if misnamed.exists():
            raise InputError(f"Rename {misnamed} to {path.name}: its settings are not in use.")
        return Settings()
    text = settings_text(path)
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path.name} is not valid TOML: {error}.{_hint(text, error)}") from None
    settings = Settings.checked(values, path.name)
    if re.search(r"[\x00-\x1f]", str(settings.exports)):  # "D:\new\tables" is valid TOML.
        raise InputError(f"{path.name}: exports holds a control character. {_WINDOWS_PATHS}")
    return settings


def settings_text(path: Path) -> str:
    return _decode(path.read_bytes()).replace("\r\n", "\n").replace("\r", "\n")


_WINDOWS_PATHS = "Put a Windows path in single quotes, as in 'D:\\exports'."


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    if b"\0" in content[:2]:
        return content.decode("utf-16-le" if content[0] else "utf-16-be", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _hint(text: str, error: tomllib.TOMLDecodeError) -> str:
    """Advice for the slips that people make on the line that failed."""
    place = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    if "\\" in line:
        return f" {_WINDOWS_PATHS}"
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        return ' Use straight quotes ("), not curly ones.'
    if re.search(r"=\s*\d+(,\d|\s*%)", line):
        return " Write numbers with a decimal point, as in 0.95."
    if re.search(r"=\s*[A-Za-z]", line):
        return " Put text in quotes, and write true and false in lower case."
    return ""
