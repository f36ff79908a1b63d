"""A finished plan in; a page, a workbook, Markdown and terminal text out."""

from typing import TYPE_CHECKING, Any

from reporting.settings import ReportSettings

if TYPE_CHECKING:
    from reporting.plan import Plan

__all__ = ["Plan", "ReportSettings"]


def __getattr__(name: str) -> Any:
    # Reading the settings must not pay for Polars.
    if name == "Plan":
        from reporting.plan import Plan

        return Plan
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
