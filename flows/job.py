"""What one command was asked to do."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from flows.settings import Settings, load_settings
from flows.workspace import Workspace
from warehouse.errors import InputError

if TYPE_CHECKING:
    from warehouse.store.decisions import Decision


def new_run_id() -> str:
    """An identifier that sorts by starting time (UTC) and is safe as a folder name."""
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(2)}"


@dataclass(frozen=True)
class Job:
    """What one run is asked to do. Make it with `open_job`, anew for each run."""

    workspace: Workspace
    settings: Settings
    as_of: date
    exports: Path | None = None
    out: Path | None = None
    dry_run: bool = False
    run_id: str = field(default_factory=new_run_id)
    hold: bool = False
    """Wait for approval, whatever the guard says."""
    assigned: frozenset[str] = frozenset()
    """The keys of the settings that were given for this run alone."""
    decisions: "tuple[Decision, ...] | None" = None
    """The planners' decisions that it plans with. None until they have been read."""


def open_job(
    workspace: Path | str = Path(),
    exports: Path | str | None = None,
    as_of: date | None = None,
    out: Path | str | None = None,
    settings: Sequence[str] | None = (),
    dry_run: bool = False,
) -> Job:
    """Read a workspace's settings and settle the options of one run.

    `exports` defaults to the configured folder, and to none when that does not exist: the run
    then works from SQL sources and the store. `settings` are `KEY=VALUE` texts, as for `--set`.
    """
    if as_of is not None and type(as_of) is not date:
        raise InputError(f"as_of must be a datetime.date, not {as_of!r}.")
    if isinstance(settings, str | dict):
        raise InputError('settings must be a list of texts, such as ["plan.target=0.9"].')
    home = Workspace(_folder(workspace, "--workspace"))
    in_force = load_settings(home.settings_file).overridden(settings or ())
    job = Job(
        workspace=home,
        settings=in_force,
        as_of=as_of or date.today(),
        exports=_exports(exports, home, in_force),
        out=None if out is None else _folder(out, "--out"),
        dry_run=dry_run,
        assigned=frozenset(text.partition("=")[0].strip() for text in settings or ()),
    )
    home.root.mkdir(parents=True, exist_ok=True)
    return job


def open_without_exports(workspace: Path, assignments: Sequence[str] | None = ()) -> Job:
    """A job that reads no exports, and so goes ahead while their share is not mounted."""
    return replace(open_job(workspace, exports=Path(), settings=assignments), exports=None)


def _folder(path: Path | str, option: str) -> Path:
    folder = Path(path).expanduser().absolute()
    existing = next(place for place in (folder, *folder.parents) if place.exists())
    if not existing.is_dir():
        raise InputError(f"{option} must be a folder, but {existing} is a file.")
    return folder


def _exports(given: Path | str | None, workspace: Workspace, settings: Settings) -> Path | None:
    if given is not None:
        folder = Path(given).expanduser().absolute()
        if not folder.exists():
            raise InputError(f"The exports folder {folder} does not exist.")
        return folder
    folder = workspace.root / settings.exports.expanduser()
    if folder.exists():
        return folder
    if folder != workspace.root / Settings.model_fields["exports"].default:
        raise InputError(
            f"The exports folder {folder} does not exist. Create it, or change `exports` in "
            f"{workspace.settings_file.name}."
        )
    return None
