"""The settings that say who is alerted, and through which servers."""

from __future__ import annotations

import base64
import re
from email.utils import unquote
from typing import Annotated, Literal, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, SecretStr, model_validator

from models.events.fields import Name

Channel = Literal["email", "webhook", "apprise"]
Security = Literal["starttls", "tls", "none"]

_MAILBOX = r"[A-Za-z0-9.!#$%&'*+/=?^_`{|}~-]+@[A-Za-z0-9.-]+"


class Mailbox(NamedTuple):
    display_name: str
    address: str


def split_address(email: str) -> Mailbox:
    """Split `Acme, Inc. <noc@acme.example>`, whether or not the name was put in quotes."""
    name, _, address = email.removesuffix(">").rpartition("<")
    return Mailbox(unquote(name.strip()), address)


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
    padding = "=" * (-len(encoded) % 4)
    try:
        usable = bool(base64.b64decode(encoded + padding, validate=True))
    except ValueError:
        usable = False
    if not usable:
        hint = "`openssl rand -base64 32` makes that part"
        raise ValueError(f"must be whsec_ and then base64; {hint}")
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
    """How to get an OAuth 2 token: with `refresh_token` if given, else by client credentials."""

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
    def _username_has_credentials(self) -> Self:
        if bool(self.username) != bool(self.password or self.oauth):
            raise ValueError("username goes together with a password or an oauth section")
        return self


class Smtp(MailServer):
    """The server that alerts are mailed through."""

    port: Port | None = None
    security: Security = "starttls"
    sender: Email

    @property
    def port_or_default(self) -> int:
        return self.port or {"starttls": 587, "tls": 465, "none": 25}[self.security]


class Imap(MailServer):
    """The mailbox that receives notices. `licensee` is whom they are addressed to."""

    username: Annotated[str, Field(min_length=1)]
    port: Port | None = None
    security: Security = "tls"
    folder: str = "INBOX"
    licensee: Name | None = None

    @property
    def port_or_default(self) -> int:
        return self.port or (993 if self.security == "tls" else 143)


class Contact(Section):
    """Somebody who is alerted, and the ways of reaching them."""

    name: Name = Field(description="What alerts and the audit trail call it.")
    tier: Tier = Field(1, description="An alert of tier N goes to tiers 1 to N.")
    email: Email | None = Field(None, description="One address. It needs a mail server.")
    webhook: WebAddress | None = Field(None, description="A URL that alerts are posted to.")
    secret: WebhookSecret | None = Field(
        None, description="Signs the webhook: `whsec_` and then base64."
    )
    previous_secret: WebhookSecret | None = Field(
        None, description="Signs it too, while the receiver changes over."
    )
    apprise: SecretStr | None = Field(None, description="An Apprise URL, for chat, SMS or paging.")
    licensees: list[Name] = Field([], description="If given, only alerts about these.")
    areas: list[Name] = Field([], description="If given, only alerts about these.")
    digest: bool | None = Field(
        None, description="Whether it gets the daily digest. By default only email does."
    )
    user: Name | None = Field(None, description="The console user whom it stands for.")

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if not self.destinations:
            raise ValueError("a contact needs an email, a webhook or an apprise URL")
        if self.webhook and not self.secret:
            raise ValueError("a webhook needs a secret to sign with")
        return self

    def answers_to(self, name: str) -> bool:
        """Whether this is the contact's name, or that of the console user whom it stands for."""
        return name.casefold() in (self.name.casefold(), (self.user or "").casefold())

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
        if self.contact.digest is None:
            return self.channel == "email"
        return self.contact.digest
