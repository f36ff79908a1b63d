"""A session with a Tryton server over JSON-RPC. No message repeats the password or the token."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import quote

import httpx

from warehouse.errors import InputError, OutsideError
from warehouse.targets.settings import TrytonSettings

_PAGE = 5000


class RefusalError(OutsideError):
    """Tryton understood a request, and its business rules forbid it."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"Tryton refuses: {reason}")
        self.reason = reason


class Session:
    def __init__(self, settings: TrytonSettings, client: httpx.Client, password: str) -> None:
        self._settings = settings
        self._client = client
        self._secrets = [password]
        self._context: dict[str, Any] = {}
        user_id, token, *_ = self.request("common.db.login", settings.user, {"password": password})
        credentials = base64.b64encode(f"{settings.user}:{user_id}:{token}".encode()).decode()
        self._secrets += [token, credentials]
        client.headers["Authorization"] = f"Session {credentials}"
        self._context = self.call("res.user", "get_preferences", True)

    @property
    def company(self) -> int | None:
        return self._context.get("company")

    def call(
        self, model: str, method: str, *arguments: Any, context: Mapping[str, Any] | None = None
    ) -> Any:
        """Run a model's method. Tryton makes each call a transaction of its own."""
        return self.request(
            f"model.{model}.{method}", *arguments, {**self._context, **(context or {})}
        )

    def search(
        self, model: str, domain: list[Any], fields: Sequence[str]
    ) -> Iterator[dict[str, Any]]:
        """Page by id, so that records which others add or remove do not shift the pages."""
        last = 0
        while page := self.call(
            model, "search_read", [domain, ("id", ">", last)], 0, _PAGE, [("id", "ASC")], fields
        ):
            yield from page
            last = page[-1]["id"]

    def request(self, method: str, *parameters: Any) -> Any:
        settings = self._settings
        try:
            response = self._client.post(
                f"{settings.url}/{quote(settings.database, safe='')}/rpc/",
                json={"id": 0, "method": method, "params": parameters},
            )
        except httpx.HTTPError as error:
            cause = self._without_secrets(str(error) or type(error).__name__)
            raise OutsideError(
                f"Tryton at {settings.url} does not answer: {cause}", passing=True
            ) from None
        if response.status_code != httpx.codes.OK:
            raise self._http_fault(response.status_code, method)
        try:
            answer = dict(response.json())
            if "error" not in answer:
                return answer["result"]
            kind, details = answer["error"][:2]
        except (KeyError, TypeError, ValueError):
            raise OutsideError(f"{settings.url} does not answer as a Tryton server.") from None
        if kind == "UserError":
            raise RefusalError(self._without_secrets(str(details[0])))
        if kind == "ConcurrencyException":
            raise OutsideError("Someone is editing the same order points in Tryton.", passing=True)
        raise OutsideError(f"Tryton failed in {method}: {self._without_secrets(str(kind))}")

    def _http_fault(self, status: int, method: str) -> OutsideError:
        settings = self._settings
        if status == httpx.codes.UNAUTHORIZED and method == "common.db.login":
            return OutsideError(
                f"Tryton at {settings.url} does not accept user {settings.user} with the "
                f"password in {settings.password_env}."
            )
        if status == httpx.codes.NOT_FOUND:
            return OutsideError(
                f"{settings.url} has no Tryton database {settings.database}. "
                "Check publish.tryton.url and publish.tryton.database."
            )
        return OutsideError(
            f"Tryton at {settings.url} answers {method} with HTTP {status} "
            f"{httpx.codes.get_reason_phrase(status)}.",
            passing=status >= 500 or status in (401, 408, 429),  # 401: the session has expired.
        )

    def _without_secrets(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text


@contextmanager
def log_in(settings: TrytonSettings, password: str, timeout_seconds: float) -> Iterator[Session]:
    with httpx.Client(timeout=timeout_seconds) as client:
        session = Session(settings, client, password)
        if session.company is None:
            raise InputError(f"Tryton user {settings.user} has no current company. Give it one.")
        yield session
        with suppress(OutsideError):
            session.request("common.db.logout")
