"""Copies the store out, and puts a copy back."""

from datetime import UTC, datetime
from pathlib import Path

from warehouse.errors import InputError, OutsideError
from warehouse.files import write_atomically
from warehouse.store.database import Store, copy_database, log_of
from warehouse.store.decisions import catch_up
from warehouse.store.schema import quoted


def back_up(store: Store, path: Path) -> None:
    """Write a consistent copy to a new file. It is a store in its own right."""
    if not store.path.exists():
        raise InputError(f"There is no store to back up: {store.path} does not exist.")
    if path.exists():
        raise InputError(f"{path} exists already. Choose another name for the backup.")
    catch_up(store)
    with write_atomically(path) as draft:
        with store.connect(read_only=True):  # keeps writers out
            copy_database(store.path, draft)
        _read_through(Store(draft, store.settings))


def restore(store: Store, backup: Path) -> Path | None:
    """Put a backup in the store's place, and return where the store that it replaced is kept."""
    if not backup.is_file():
        raise InputError(f"The backup {backup} does not exist.")
    if store.path.exists() and backup.samefile(store.path):
        raise InputError(f"{backup} is the store itself.")
    source = Store(backup, store.settings)
    try:
        _read_through(source)
    except OutsideError as error:
        if error.passing:
            raise
        raise InputError(f"{backup} is not a usable backup. Nothing was changed.") from error
    with write_atomically(store.path) as draft:
        with source.connect(read_only=True):
            copy_database(source.path, draft)
        kept = _set_aside(store)
    catch_up(store)
    return kept


def _read_through(store: Store) -> None:
    """Read every value, so that DuckDB's checksums expose any damage."""
    with store.connect(read_only=True) as con:
        for names in con.execute("SELECT schema_name, table_name FROM duckdb_tables()").fetchall():
            place = ".".join(map(quoted, names))
            con.execute(f"SELECT bit_xor(hash(COLUMNS(*))) FROM {place}").fetchall()


def _set_aside(store: Store) -> Path | None:
    """Keep the present store under another name, whatever state it is in."""
    kept = None
    if store.path.exists():
        try:
            with store.connect():  # waits for analysts, and folds the log into the file
                pass
        except OutsideError as error:
            if error.passing:
                raise
        except InputError:
            pass
        kept = store.path.with_suffix(f".replaced-{datetime.now(UTC):%Y%m%d-%H%M%S-%f}.duckdb")
        try:
            kept.hardlink_to(store.path)  # so that there is a store at every instant
        except OSError:
            store.path.rename(kept)
    if log_of(store.path).exists():
        log_of(store.path).rename(log_of(kept or store.path.with_suffix(".replaced")))
    return kept
