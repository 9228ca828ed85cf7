"""OAuth 2 access tokens for SMTP and IMAP, and the refresh tokens that servers rotate."""

from __future__ import annotations

import hashlib
import json
import logging
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import httpx
from filelock import FileLock
from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from models.settings.contacts import OAuth
from worker.runtime import http

log = logging.getLogger(__name__)

TOKENS_FILE = "oauth-tokens.json"

_SAVED_TOKENS = TypeAdapter(dict[str, str])
_ERROR_CODE = re.compile(r"[a-z_]{1,60}")
# Microsoft tells an expired secret from a wrong one only by this number.
_MICROSOFT_CODE = re.compile(r"AADSTS\d+")


class OAuthError(Exception):
    """No access token could be had. The message holds no secret."""


class _Grant(BaseModel):
    access_token: str
    expires_in: float = Field(0, le=10**9)
    refresh_token: str | None = None


class _AccessToken(NamedTuple):
    value: str
    fetched_at: datetime
    renew_at: datetime


_access_tokens: dict[OAuth, _AccessToken] = {}
# Rotated refresh tokens that the disk would not take.
_unsaved: dict[str, str] = {}


def access_token(oauth: OAuth, now: datetime, home: Path) -> str:
    """A token that has at least half of its life left."""
    token = _access_tokens.get(oauth)
    # If the clock was set back, there is no telling how old the token is.
    if token and token.fetched_at <= now < token.renew_at:
        return token.value
    grant = _fetch_and_keep(oauth, home)
    renew_at = now + timedelta(seconds=grant.expires_in / 2)
    _access_tokens[oauth] = _AccessToken(grant.access_token, now, renew_at)
    return grant.access_token


def forget_token(oauth: OAuth) -> None:
    """Drop an access token that a mail server refused."""
    _access_tokens.pop(oauth, None)


def _fetch_and_keep(oauth: OAuth, home: Path) -> _Grant:
    """Get an access token, and keep the new refresh token if one comes with it."""
    if oauth.refresh_token is None:
        return _fetch(oauth, None)
    configured = oauth.refresh_token.get_secret_value()
    # Filed under the token that it descends from, so that a new one in the settings wins.
    key = hashlib.sha256(f"{oauth.token_url.get_secret_value()} {configured}".encode()).hexdigest()
    path = home / TOKENS_FILE
    with _one_at_a_time(path):
        saved = _read(path)
        current = _unsaved.get(key) or saved.get(key) or configured
        grant = _fetch(oauth, current)
        latest = grant.refresh_token or current
        if latest != saved.get(key, configured):
            try:
                _write(path, {**saved, key: latest})
                _unsaved.pop(key, None)
            except OSError as error:
                _unsaved[key] = latest
                log.error("A new OAuth refresh token cannot be kept in %s: %s", path, error)
    return grant


@contextmanager
def _one_at_a_time(path: Path) -> Iterator[None]:
    """A refresh token may be good only once, so two processes must not spend the same one."""
    with ExitStack() as stack:
        # Mail must still go out when the disk is read-only, or the lock's holder has frozen.
        with suppress(OSError):
            stack.enter_context(FileLock(path.with_suffix(".lock"), http.TIMEOUT_S, mode=0o600))
        yield


def _read(path: Path) -> dict[str, str]:
    try:
        return _SAVED_TOKENS.validate_json(path.read_bytes())
    except (OSError, ValidationError):
        return {}


def _write(path: Path, tokens: dict[str, str]) -> None:
    # mkstemp makes a file that only its owner can read, and the rename is all or nothing.
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}-")
    try:
        with os.fdopen(descriptor, "w") as stream:
            json.dump(tokens, stream)
            stream.flush()
            os.fsync(descriptor)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)


def _fetch(oauth: OAuth, refresh_token: str | None) -> _Grant:
    form = {"grant_type": "client_credentials", "client_id": oauth.client_id}
    if refresh_token:
        form |= {"grant_type": "refresh_token", "refresh_token": refresh_token}
    if oauth.client_secret:
        form["client_secret"] = oauth.client_secret.get_secret_value()
    if oauth.scope:
        form["scope"] = oauth.scope
    try:
        response = http.client().post(oauth.token_url.get_secret_value(), data=form)
    except httpx.HTTPError as error:
        raise OAuthError(f"the OAuth server gave no token: {http.describe(error)}") from None
    if response.is_success:
        with suppress(ValidationError):
            return _Grant.model_validate_json(response.content)
    raise OAuthError(f"the OAuth server gave no token: {_describe_refusal(response)}")


def _describe_refusal(response: httpx.Response) -> str:
    """The status and the error's codes. Its description is left out, as it may quote a secret."""
    parts = [f"HTTP {response.status_code}"]
    with suppress(ValueError, LookupError, TypeError):
        code = response.json()["error"]
        if _ERROR_CODE.fullmatch(code):
            parts.append(code)
    parts += _MICROSOFT_CODE.findall(response.text)[:1]
    return ", ".join(parts)
