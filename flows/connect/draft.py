"""The settings while `connect` works on them, and the account of what it decided."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from flows.connect.questions import Ask, Asker, Key
from flows.connect.settings_text import dotted, is_set, literal, merged, with_question, with_setting
from flows.settings import Settings
from warehouse.sources.settings import TableSource

_parsed = lru_cache(maxsize=1)(tomllib.loads)


@dataclass
class Draft:
    """`text` is that of the file. A setting that it has is never changed.

    The default of an open question is `supposed`, so that the questions behind it come to light.
    It is not written.
    """

    text: str
    asker: Asker
    supposed: dict[Key, Any] = field(default_factory=dict)
    open: list[Ask] = field(default_factory=list)
    account: list[str] = field(default_factory=list)

    @property
    def values(self) -> dict[str, Any]:
        values = _parsed(self.text)
        for key, value in self.supposed.items():
            values = merged(values, key, value)
        return values

    @property
    def settings(self) -> Settings:
        return Settings.checked(self.values, "volplan.toml")

    def source(self, table: str) -> TableSource:
        return self.settings.sources.of(table)

    def has(self, key: Key) -> bool:
        return is_set(self.values, key)

    def is_open(self, key: Key) -> bool:
        return any(key in ask.keys for ask in self.open)

    def decide(self, key: Key, value: Any, why: str) -> None:
        """Set what the data leaves no doubt about."""
        if not self.has(key):
            self.text = with_setting(self.text, key, value, why)
            if key[-1] != "file":
                self.account.append(f"{dotted(key)} = {literal(value)}. {why}")

    def is_new(self, ask: Ask) -> bool:
        return not any(self.has(key) or self.is_open(key) for key in ask.keys)

    def settle(self, ask: Ask, suppose: bool = True) -> Mapping[Key, Any]:
        """Ask, unless the file has the answer. Returns the settings chosen, or else supposed."""
        if not self.is_new(ask):
            return {}
        if choice := self.asker(ask):
            for at, (key, value) in enumerate(choice.settings.items()):
                if not self.has(key):
                    why = "" if at else f"You were asked: {ask.text}"
                    self.text = with_setting(self.text, key, value, why)
            return choice.settings
        self.open.append(ask)
        supposed = ask.default.settings if ask.default and suppose else {}
        self.supposed |= supposed
        return supposed

    def with_open_questions(self) -> str:
        text = self.text
        for ask in reversed(self.open):
            text = with_question(text, ask)
        return text
