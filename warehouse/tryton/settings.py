"""How to reach a Tryton server, for reading and for publishing."""

from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, field_validator


class TrytonServer(BaseModel):
    """Settings are recorded with each run, so they name the password and never hold it."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    url: str | None = Field(
        default=None,
        description="The server, such as `http://localhost:8000`. Unset: Tryton is not used.",
    )
    database: str = Field(default="tryton", description="The database on that server.")
    user: str = Field(
        default="volplan",
        description="A user in the group Stock to read, or Stock Administration to publish.",
    )
    password_env: str = Field(
        default="VOLPLAN_TRYTON_PASSWORD",
        pattern=r"^[A-Za-z_][A-Za-z0-9_]*$",
        description="The environment variable that holds that user's password.",
    )

    @field_validator("url")
    @classmethod
    def _plain_address(cls, url: str | None) -> str | None:
        if url is None:
            return None
        if "@" in url:
            raise ValueError("must not hold a user or password; see `user` and `password_env`")
        address = urlsplit(url)
        if address.scheme not in ("http", "https") or not address.hostname:
            raise ValueError("must start with http:// or https:// and name a host")
        return url.rstrip("/")


class TrytonSource(TrytonServer):
    """A Tryton server that gives the tables which have no file or query."""

    accepted_rules: list[str] = Field(
        default=[],
        description="Names of record rules that may hide records from the user. Any other such "
        "rule stops the run.",
    )
