"""The settings that say who is told, and through which servers."""

from __future__ import annotations

import base64
import re
from typing import Annotated, Literal, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, SecretStr, model_validator

from models.events.fields import Name

Channel = Literal["email", "webhook", "apprise"]
Security = Literal["starttls", "tls", "none"]

_MAILBOX = r"[A-Za-z0-9.!#$%&'*+/=?^_`{|}~-]+@[A-Za-z0-9.-]+"


def _web_address(url: SecretStr) -> SecretStr:
    try:
        parts = urlsplit(url.get_secret_value())
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise ValueError("must be an http:// or https:// address")
    return url


def _email(address: str) -> str:
    if not re.fullmatch(rf"{_MAILBOX}|[^<>\r\n]*<{_MAILBOX}>", address):
        raise ValueError("must be one email address")
    return address


def _webhook_secret(secret: SecretStr) -> SecretStr:
    encoded = secret.get_secret_value().removeprefix("whsec_")
    try:
        usable = bool(base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True))
    except ValueError:
        usable = False
    if not usable:
        raise ValueError(
            "must be whsec_ and then base64; `openssl rand -base64 32` makes that part"
        )
    return secret


# A URL is often its own password, so it is kept out of logs like one.
WebAddress = Annotated[SecretStr, AfterValidator(_web_address)]
WebhookSecret = Annotated[SecretStr, AfterValidator(_webhook_secret)]
Email = Annotated[str, AfterValidator(_email)]
Tier = Annotated[int, Field(ge=1, le=9)]
Port = Annotated[int, Field(ge=1, le=65535)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)


class OAuth(Section):
    """The refresh-token grant if there is one, else client credentials."""

    token_url: WebAddress
    client_id: str
    client_secret: SecretStr | None = None
    refresh_token: SecretStr | None = None
    scope: str | None = None


class MailServer(Section):
    host: str
    username: str | None = None
    password: SecretStr | None = None
    oauth: OAuth | None = None

    @model_validator(mode="after")
    def _one_way_in(self) -> Self:
        if bool(self.username) != bool(self.password or self.oauth):
            raise ValueError("username goes together with a password or an oauth section")
        return self


class Smtp(MailServer):
    port: Port | None = None
    security: Security = "starttls"
    sender: Email

    @property
    def port_or_default(self) -> int:
        return self.port or {"starttls": 587, "tls": 465, "none": 25}[self.security]


class Imap(MailServer):
    """`licensee` is the one that notices to this mailbox are addressed to."""

    username: Annotated[str, Field(min_length=1)]
    port: Port | None = None
    security: Security = "tls"
    folder: str = "INBOX"
    licensee: Name | None = None

    @property
    def port_or_default(self) -> int:
        return self.port or (993 if self.security == "tls" else 143)


class Contact(Section):
    name: Name
    tier: Tier = 1
    email: Email | None = None
    webhook: WebAddress | None = None
    secret: WebhookSecret | None = None
    previous_secret: WebhookSecret | None = None
    apprise: SecretStr | None = None
    licensees: list[Name] = []
    areas: list[Name] = []
    digest: bool | None = None

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if not self.destinations:
            raise ValueError("a contact needs an email, a webhook or an apprise URL")
        if self.webhook and not self.secret:
            raise ValueError("a webhook needs a secret to sign with")
        return self

    @property
    def destinations(self) -> list[Destination]:
        channels: tuple[Channel, ...] = ("email", "webhook", "apprise")
        return [Destination(self, channel) for channel in channels if getattr(self, channel)]


class Destination(NamedTuple):
    """One way of reaching one contact."""

    contact: Contact
    channel: Channel

    @property
    def name(self) -> str:
        return f"{self.contact.name} ({self.channel})"

    @property
    def takes_digest(self) -> bool:
        wanted = self.contact.digest
        return self.channel == "email" if wanted is None else wanted
