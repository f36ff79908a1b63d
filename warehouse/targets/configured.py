"""The targets that the settings switch on."""

from pathlib import Path

from warehouse.targets.settings import PublishSettings
from warehouse.targets.target import Target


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
