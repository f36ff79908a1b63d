"""A finished plan in; a page, a workbook, Markdown and terminal text out."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from reporting.plan import Plan

__all__ = ["Plan"]

# Names load on first use, so that reading the settings imports no heavy library.
__getattr__, __dir__, _ = lazy_loader.attach(__name__, submod_attrs={"plan": ["Plan"]})
