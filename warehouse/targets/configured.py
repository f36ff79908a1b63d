"""The targets that the settings switch on."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from warehouse.targets.settings import PublishSettings
from warehouse.targets.target import Target


def configured_kinds(recorded: Mapping[str, Any]) -> set[str]:
    """The kinds of target in the publishing settings that were recorded with a run."""
    switches = {"sql": "table", "tryton": "url", "file": "preset"}
    return {kind for kind, key in switches.items() if recorded.get(kind, {}).get(key)}


def configured_targets(settings: PublishSettings, root: Path, run_id: str) -> list[Target]:
    """Servers come before the file, being likelier to fail. Each is imported only when used."""
    targets: list[Target] = []
    if settings.sql.table:
        from warehouse.targets.sql import SqlTarget

        targets.append(SqlTarget(settings.sql, settings.timeout_seconds, run_id))
    if settings.tryton.url:
        from warehouse.targets.tryton import TrytonTarget

        targets.append(TrytonTarget(settings.tryton, settings.timeout_seconds))
    if settings.file.preset:
        from warehouse.targets.file import FileTarget

        targets.append(FileTarget(settings.file, root, run_id))
    return targets
