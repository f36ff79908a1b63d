"""The page of `volplan review`: the report's styles and components, with rows from a server."""

import hashlib
from functools import cache

from reporting.page import document

_SCRIPTS = (
    *("format.js", "table.js", "chart.js", "columns.js", "part.js"),
    *("action_columns.js", "achieved.js"),
    *("review/api.js", "review/forms.js", "review/shell.js", "review/today.js"),
    *("review/changes.js", "review/actions.js", "review/level.js", "review/achieved.js"),
    *("review/decisions.js", "review/ahead.js", "review/start.js"),
)


@cache
def assets() -> dict[str, bytes]:
    """By a name that changes with the content, so that a browser may keep them."""
    texts = {
        "review.css": document.joined(["page.css", "review/review.css"]),
        "review.js": f'"use strict";\n{document.joined(_SCRIPTS)}',
        "plotly.js": document.plotly(),
    }
    contents = {name: text.encode() for name, text in texts.items()}
    return {
        f"{hashlib.sha256(content).hexdigest()[:12]}-{name}": content
        for name, content in contents.items()
    }


@cache
def html() -> str:
    """It holds nothing of any plan. Its links are relative, so that a proxy may add a prefix."""
    links = {name.partition("-")[2]: f"assets/{name}" for name in assets()}
    return document.render("review/review.html", links=links)
