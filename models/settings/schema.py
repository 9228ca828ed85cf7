"""Settings: `remedyclock.toml` in the home folder, overridden by the environment."""

from __future__ import annotations

import json
import os
import tomllib
from datetime import time, timedelta
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

import platformdirs
import tzlocal
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SecretStr,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_settings import (
    BaseSettings,
    NoDecode,
    PydanticBaseSettingsSource,
    SettingsConfigDict,
    SettingsError,
)

from models.errors import InputError, Problem, explain, suggest
from models.files import read_file
from models.settings.contacts import Contact, Destination, Imap, Section, Smtp, Tier, WebAddress
from models.settings.stored_copy import is_stored
from rules.terrain.sources import TerrainSource

FILE_NAME = "remedyclock.toml"

_UNITS = {"s": "seconds", "min": "minutes", "m": "minutes", "h": "hours", "d": "days"}


def default_home() -> Path:
    given = os.environ.get("REMEDYCLOCK_HOME")
    return Path(given or platformdirs.user_data_dir("remedyclock")).expanduser().absolute()


def local_zone_name() -> str:
    try:
        return ZoneInfo(tzlocal.get_localzone_name() or "UTC").key
    except (LookupError, ValueError, OSError):
        return "UTC"


def find_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        cause = f"{name!r} is not a time zone; use a name such as America/Chicago"
        raise InputError(cause) from None


def _span(value: object) -> object:
    if isinstance(value, timedelta):
        return value
    text = str(value).strip().lower()
    number = text.rstrip("dhimns")
    unit = text.removeprefix(number)
    try:
        return timedelta(**{_UNITS[unit]: float(number)})
    except (KeyError, ValueError, OverflowError):
        raise ValueError('must be a length of time, such as "30min", "12h" or "7d"') from None


def _scheme(*allowed: str) -> AfterValidator:
    def check(url: SecretStr) -> SecretStr:
        text = url.get_secret_value()
        # SQLAlchemy names a driver after a plus sign, as in postgresql+psycopg.
        scheme = text.partition("://")[0].partition("+")[0]
        if scheme not in allowed:
            choices = " or ".join(f"{each}://" for each in allowed)
            raise ValueError(f"must start with {choices}")
        try:
            _ = urlsplit(text).port
        except ValueError:
            cause = "is not a URL; percent-encode any special characters in its password"
            raise ValueError(cause) from None
        return url

    return AfterValidator(check)


Span = Annotated[timedelta, BeforeValidator(_span), Field(ge=timedelta(seconds=1))]


class Step(Section):
    left: Span
    tier: Tier


_DEFAULT_STEPS = {
    "60d": 1,
    "30d": 1,
    "14d": 2,
    "7d": 2,
    "72h": 3,
    "24h": 3,
    "12h": 1,
    "6h": 2,
    "2h": 3,
    "30min": 3,
}


class Ladder(Section):
    """One list serves every window, because each uses only the steps that fit inside it."""

    steps: tuple[Step, ...] = tuple(
        Step.model_validate({"left": left, "tier": tier}) for left, tier in _DEFAULT_STEPS.items()
    )
    overdue_tier: Tier = 3
    overdue_every: Span = timedelta(hours=4)
    overdue_every_after_first_day: Span = timedelta(days=1)
    unacknowledged_after: Span = timedelta(minutes=30)
    unacknowledged_after_on_long_clock: Span = timedelta(days=2)


class TerrainSetting(Section):
    path: Path
    unit: Literal["m", "ft"] = "m"

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: object) -> object:
        return {"path": value} if isinstance(value, str | Path) else value


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="REMEDYCLOCK_", env_nested_delimiter="__", env_ignore_empty=True, frozen=True
    )

    home: Path = Field(default_factory=default_home)
    timezone: str = Field(default_factory=local_zone_name)
    terrain: Annotated[list[TerrainSetting], NoDecode] = Field(
        [TerrainSetting(path=Path("terrain"))]
    )
    listen: str = "127.0.0.1:8470"
    public_url: WebAddress | None = None
    database_url: Annotated[SecretStr, _scheme("postgresql", "postgres", "sqlite")] | None = None
    broker_url: Annotated[SecretStr, _scheme("redis", "rediss")] | None = None
    heartbeat_url: WebAddress | None = None
    terrain_url: WebAddress | None = None
    digest_at: time = time(7)
    screen_within_km: Annotated[float, Field(gt=0, le=1_000)] = 80
    clutter_db: Annotated[float, Field(ge=0, le=60)] = 0
    log_format: Literal["text", "json"] | None = None
    smtp: Smtp | None = None
    imap: Imap | None = None
    contacts: list[Contact] = []
    ladder: Ladder = Ladder()

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return env_settings, init_settings

    @field_validator("home")
    @classmethod
    def _absolute(cls, home: Path) -> Path:
        return home.expanduser().absolute()

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            return find_zone(name).key
        except InputError as error:
            raise ValueError(str(error)) from None

    @field_validator("terrain", mode="before")
    @classmethod
    def _paths(cls, value: object) -> object:
        if isinstance(value, str):
            return json.loads(value) if value.startswith("[") else value.split(os.pathsep)
        return value

    @field_validator("listen")
    @classmethod
    def _host_and_port(cls, listen: str) -> str:
        host, _, port = listen.rpartition(":")
        if not (host and port.isdecimal() and 0 < int(port) < 65536):
            raise ValueError("must be a host and a port, such as 127.0.0.1:8470")
        return listen

    @model_validator(mode="after")
    def _distinct_contacts(self) -> Self:
        names = [each.name for contact in self.contacts for each in contact.destinations]
        if len(set(names)) < len(names):
            raise ValueError(f"contacts: two are named {max(names, key=names.count)}")
        return self

    def replace(self, **changes: Any) -> Settings:
        """A copy with these values, unchecked. `model_copy` would keep the cached properties."""
        values = {name: getattr(self, name) for name in Settings.model_fields}
        return Settings.model_construct({*self.model_fields_set, *changes}, **(values | changes))

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def address(self) -> tuple[str, int]:
        host, _, port = self.listen.rpartition(":")
        return host.strip("[]"), int(port)

    @property
    def base_url(self) -> str:
        """Where people reach the console."""
        if self.public_url:
            return self.public_url.get_secret_value().rstrip("/")
        return f"http://{self.listen.replace('0.0.0.0', 'localhost')}"  # noqa: S104

    @cached_property
    def destinations(self) -> dict[str, Destination]:
        """Every way of reaching every contact, by name."""
        return {each.name: each for contact in self.contacts for each in contact.destinations}

    @cached_property
    def top_tier(self) -> int:
        return max([self.ladder.overdue_tier, *(contact.tier for contact in self.contacts)])

    @property
    def terrain_sources(self) -> list[TerrainSource]:
        """The default folder may be absent; a path that somebody chose may not."""
        sources = []
        for each in self.terrain:
            path = self.home / each.path.expanduser()
            if path != self.home / "terrain" or path.exists():
                sources.append(TerrainSource(path, each.unit))
        return sources


def load_settings(home: Path | None = None) -> Settings:
    home = home or default_home()
    path = home / FILE_NAME
    return parse_settings(read_file(path) if path.exists() else b"", home)


def parse_settings(data: bytes, home: Path) -> Settings:
    """From the text of a settings file, and the environment. `LiveSettings` adds stored ones."""
    settings = parse_alone(data, home)
    has_mail_server = settings.smtp is not None or is_stored(settings.home, "smtp")
    if not has_mail_server and any(contact.email for contact in settings.contacts):
        cause = "a contact has an email address, so an [smtp] section is needed"
        raise InputError(Problem(cause, "smtp", file=str(home / FILE_NAME)))
    return settings


def parse_alone(data: bytes, home: Path) -> Settings:
    """The same, without asking whether the stored settings have what these rely on."""
    file = str(home / FILE_NAME)
    try:
        given = tomllib.loads(data.decode(json.detect_encoding(data)))
        settings = Settings(**given)
    except UnicodeDecodeError:
        raise InputError(Problem("not UTF-8 text; save it as UTF-8", file=file)) from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(Problem(f"not valid TOML: {error}", file=file)) from None
    except ValidationError as error:
        problems = [_with_hint(each)._replace(file=file) for each in explain(error, quote=False)]
        raise InputError(*problems) from None
    except SettingsError as error:
        raise InputError(f"a REMEDYCLOCK_ variable is not valid JSON: {error}") from None
    # Set last, since REMEDYCLOCK_HOME would otherwise win over the folder that was asked for.
    return settings.model_copy(update={"home": home.expanduser().absolute()})


def _with_hint(problem: Problem) -> Problem:
    if problem.cause != "unknown field":
        return problem
    hint = suggest(problem.field or "", Settings.model_fields)
    return problem._replace(cause=f"unknown setting{hint}")
