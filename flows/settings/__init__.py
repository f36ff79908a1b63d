"""The settings of a workspace, from `volplan.toml` and `--set`."""

from flows.settings.file import load_settings
from flows.settings.model import Settings

__all__ = ["Settings", "load_settings"]
