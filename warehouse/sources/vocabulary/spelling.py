"""How names are compared: without case, accents, spaces or punctuation."""

import unicodedata
from functools import cache, lru_cache


@lru_cache(maxsize=8192)
def plain(name: str) -> str:
    """A name reduced to its letters and digits, in lower case."""
    return "".join(c for c in unicodedata.normalize("NFKD", name).casefold() if c.isalnum())


@cache
def spellings(names: str) -> tuple[str, ...]:
    """The plain forms of names between commas. German also writes ä as ae, and so on."""
    spelt_out = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
    forms = (
        form for name in names.lower().split(",") for form in (name, name.translate(spelt_out))
    )
    return tuple(dict.fromkeys(filter(None, map(plain, forms))))


def meanings(names: dict[str, str]) -> dict[str, str]:
    """From each plain name to its key, which is a name for itself too."""
    return {name: key for key, words in names.items() for name in spellings(f"{key},{words}")}
