"""Keeps users' text as text wherever something else would interpret it."""

import re

# Control characters steer a terminal, and the bidirectional overrides reorder what is shown.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_MARKUP = re.compile(r"[\\`*_\[\]|~!#$@:]|(?<=www)\.", re.IGNORECASE)
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}


def plain(text: str) -> str:
    """One line that is safe to print. Give it to Rich inside a `Text`, never as markup."""
    return _CONTROL.sub(lambda found: " " if found[0].isspace() else "\ufffd", text)


def markdown(text: str) -> str:
    """One line that Markdown shows as it is: no tags, links, emphasis or extra table cells."""
    escaped = _MARKUP.sub(lambda found: "\\" + found[0], plain(text))
    return escaped.translate(str.maketrans(_ENTITIES))
