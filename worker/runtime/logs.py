"""Logs: JSON lines for a collector, plain text for a terminal, and never a secret."""

from __future__ import annotations

import json
import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from urllib.parse import unquote, urlsplit

from pydantic import BaseModel, SecretStr

from models.settings.live import LiveSettings
from models.settings.schema import Settings

_SHORTEST_SECRET = 4


def redact(text: str, settings: Settings) -> str:
    return _hide(text, _secrets(settings))


def _hide(text: str, secrets: Iterable[str]) -> str:
    # Longest first, so that hiding a password does not leave the rest of its URL unmatched.
    for secret in sorted(secrets, key=len, reverse=True):
        if len(secret) >= _SHORTEST_SECRET:
            text = text.replace(secret, "[hidden]")
    return text


def _secrets(value: object) -> Iterator[str]:
    if isinstance(value, SecretStr):
        secret = value.get_secret_value()
        yield secret
        # A driver's error may quote just the password from a URL, in either form.
        with suppress(ValueError):
            password = urlsplit(secret).password or ""
            yield from (password, unquote(password))
    elif isinstance(value, BaseModel):
        yield from _secrets([getattr(value, name) for name in type(value).model_fields])
    elif isinstance(value, list):
        for each in value:
            yield from _secrets(each)


class _Formatter(logging.Formatter):
    def __init__(self, settings: Settings, part: str) -> None:
        super().__init__()
        self._live = LiveSettings(settings)
        # A secret that was replaced may still be in use, by a send that is under way.
        self._secrets = set(_secrets(self._live.current))
        self._part = part
        default_format = "text" if sys.stderr.isatty() else "json"
        self._json = (settings.log_format or default_format) == "json"

    def format(self, record: logging.LogRecord) -> str:
        at = datetime.fromtimestamp(record.created, UTC)
        settings = self._live.current
        self._secrets.update(_secrets(settings))
        message = _hide(super().format(record), self._secrets)
        if not self._json:
            local = at.astimezone(settings.zone)
            return f"{local:%H:%M:%S} {record.levelname:<7} {self._part}: {message}"
        entry = {"at": at.isoformat(), "level": record.levelname.lower(), "part": self._part}
        return json.dumps({**entry, "logger": record.name, "message": message})


def configure(settings: Settings, part: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(settings, part))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for package in ("remedyclock", "worker"):
        logging.getLogger(package).setLevel(logging.INFO)
    # Apprise logs parts of its URLs, which are credentials. APScheduler warns of each long tick.
    logging.getLogger("apprise").disabled = True
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
