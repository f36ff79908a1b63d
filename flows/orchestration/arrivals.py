"""Noticing that new exports have finished arriving."""

import hashlib
from pathlib import Path

_UNFINISHED = (".tmp", ".part", ".partial", ".filepart", ".crdownload")


class Arrivals:
    """Watches a folder by its files' sizes and times, which works on network shares too.

    What was last announced is kept in `memory`, so exports that come while volplan is down are
    noticed when it is back.
    """

    def __init__(self, folder: Path, memory: Path, settle_seconds: float) -> None:
        self._folder, self._memory, self._settle_seconds = folder, memory, settle_seconds
        self._seen: str | None = None
        self._seen_since = 0.0
        if not memory.exists():
            memory.write_text(self._look() or "")

    def have_arrived(self, now: float) -> bool:
        """True once for each change, when the folder has been still for long enough."""
        state = self._look()
        if state != self._seen:
            self._seen, self._seen_since = state, now
        settled = now - self._seen_since >= self._settle_seconds
        if state is None or not settled or state == self._memory.read_text():
            return False
        self._memory.write_text(state)
        return True

    def _look(self) -> str | None:
        """A digest of the folder, or None while it is empty or changing under our eyes."""
        digest, tables = hashlib.sha256(), 0
        try:
            for path in sorted(self._folder.rglob("*")):
                if path.name.startswith((".", "~$")) or not path.is_file():
                    continue
                status = path.stat()
                digest.update(repr((str(path), status.st_size, status.st_mtime_ns)).encode())
                tables += not path.name.lower().endswith(_UNFINISHED)
        except OSError:
            return None
        return digest.hexdigest() if tables else None
