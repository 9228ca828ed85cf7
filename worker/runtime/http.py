"""Outgoing HTTP: certificates verified, no redirects, and no URL in any error."""

from __future__ import annotations

import ssl
from functools import cache, lru_cache
from typing import Any

import httpx

TIMEOUT_S = 15

_BAD_PROXY = "HTTP_PROXY, HTTPS_PROXY, ALL_PROXY or NO_PROXY has a value that cannot be used"


class _NoCookies(httpx.Cookies):
    def extract_cookies(self, response: httpx.Response) -> None:
        """Keep none. One receiver's are not for another, and reading them takes time."""


_NO_COOKIES = _NoCookies()


class _Client(httpx.Client):
    cookies: Any = _NO_COOKIES

    def send(self, request: httpx.Request, **options: Any) -> httpx.Response:
        try:
            return super().send(request, **options)
        except (UnicodeError, OverflowError):
            # The socket module raises these over a malformed address, and httpx lets them through.
            raise httpx.ConnectError("the address, or that of the proxy, is malformed") from None


@lru_cache(maxsize=256)
def parse_url(url: str) -> httpx.URL:
    """Kept, since a burst sends thousands of alerts to the same address."""
    return httpx.URL(url)


@cache
def client() -> httpx.Client:
    """The process's one client. Like its requests, this raises only `httpx.HTTPError`."""
    # Without a cap on connections, so that a hanging receiver cannot use up another's.
    limits = httpx.Limits(max_connections=None, keepalive_expiry=2)
    try:
        return _Client(
            verify=ssl.create_default_context(),
            timeout=httpx.Timeout(TIMEOUT_S, connect=5),
            limits=limits,
            headers={"user-agent": "remedyclock"},
        )
    except (ValueError, ImportError, httpx.InvalidURL):
        # httpx's own words are left out, since they repeat the proxy's URL, password and all.
        raise httpx.ProxyError(_BAD_PROXY) from None


def describe(error: httpx.HTTPError) -> str:
    """What went wrong, in a few words that are safe to log."""
    if isinstance(error, httpx.HTTPStatusError):
        return f"HTTP {error.response.status_code}"
    if isinstance(error, httpx.TimeoutException):
        return "timed out"
    return f"{type(error).__name__}: {error}"
