"""OAuth 2 access tokens for SMTP and IMAP."""

from __future__ import annotations

from datetime import datetime, timedelta

import httpx

from models.settings.contacts import OAuth
from worker.runtime import http

_tokens: dict[OAuth, tuple[str, datetime]] = {}


class OAuthError(Exception):
    """No access token could be had. The message holds no secret."""


def access_token(oauth: OAuth, now: datetime) -> str:
    token, renew_at = _tokens.get(oauth, ("", now))
    if now >= renew_at:
        token, lifetime = _fetch(oauth)
        _tokens[oauth] = token, now + lifetime / 2
    return token


def forget_token(oauth: OAuth) -> None:
    _tokens.pop(oauth, None)


def _fetch(oauth: OAuth) -> tuple[str, timedelta]:
    form = {
        "grant_type": "refresh_token" if oauth.refresh_token else "client_credentials",
        "client_id": oauth.client_id,
        "client_secret": oauth.client_secret and oauth.client_secret.get_secret_value(),
        "refresh_token": oauth.refresh_token and oauth.refresh_token.get_secret_value(),
        "scope": oauth.scope,
    }
    try:
        given = {name: value for name, value in form.items() if value}
        answer = (
            http.client()
            .post(oauth.token_url.get_secret_value(), data=given)
            .raise_for_status()
            .json()
        )
        return str(answer["access_token"]), timedelta(seconds=float(answer.get("expires_in", 0)))
    except httpx.HTTPError as error:
        raise OAuthError(f"the OAuth server gave no token: {http.describe(error)}") from None
    except (ValueError, KeyError, TypeError):
        raise OAuthError("the OAuth server's answer holds no access token") from None
