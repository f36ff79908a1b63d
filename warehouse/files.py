"""Writing a file so that a reader sees its old content or its new, and never a part of it."""

import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from warehouse.errors import OutsideError


@contextmanager
def write_atomically(path: Path) -> Iterator[Path]:
    """Yield a draft to write to, which takes the place of `path` once it is whole on disk."""
    # The name is fixed, so that the next run replaces whatever a killed one left behind.
    draft = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        with suppress(OSError):  # There may be no earlier file, or no modes on this disk.
            shutil.copymode(path, draft)
        draft.replace(path)
    except OSError as error:
        raise OutsideError(
            f"Could not write {path}: {error.strerror or error}. It is as it was."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
    _flush_folder(path.parent)


def copy_atomically(source: Path, path: Path) -> None:
    with write_atomically(path) as draft:
        shutil.copyfile(source, draft)


def sha256_of(path: Path) -> str:
    with path.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def checksum(path: Path) -> str | None:
    """The SHA-256 of a file, or None if there is no such file."""
    try:
        return sha256_of(path)
    except FileNotFoundError:
        return None


def _flush_folder(folder: Path) -> None:
    """Make a rename survive a power cut, on systems that let a folder be opened."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
