"""Outgoing HTTP: certificates verified, no redirects, and no URL in any error."""

from __future__ import annotations

import ssl
from functools import cache

import httpx

TIMEOUT_S = 15


@cache
def client() -> httpx.Client:
    # Without a cap on connections, so that a hanging receiver cannot use up another's.
    limits = httpx.Limits(max_connections=None, keepalive_expiry=2)
    return httpx.Client(
        verify=ssl.create_default_context(),
        timeout=httpx.Timeout(TIMEOUT_S, connect=5),
        limits=limits,
        headers={"user-agent": "remedyclock"},
    )


def describe(error: httpx.HTTPError) -> str:
    if isinstance(error, httpx.HTTPStatusError):
        return f"HTTP {error.response.status_code}"
    if isinstance(error, httpx.TimeoutException):
        return "timed out"
    return f"{type(error).__name__}: {error}"
