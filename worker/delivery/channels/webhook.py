"""Signed webhooks, after Standard Webhooks 1.0."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from itertools import islice

import httpx
from standardwebhooks import Webhook

from models.settings.contacts import Contact
from worker.delivery.channels.outgoing import OutgoingAlert
from worker.delivery.errors import DeliveryError
from worker.runtime import http
from worker.runtime.process import Runtime


def send(runtime: Runtime, contact: Contact, alerts: Sequence[OutgoingAlert]) -> None:
    (alert,) = alerts
    now = runtime.now()
    headers = {
        "content-type": "application/json",
        "webhook-id": alert.id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": _signatures(contact, alert, now),
    }
    url = http.parse_url(contact.webhook.get_secret_value() if contact.webhook else "")
    try:
        with http.client().stream("POST", url, content=alert.body, headers=headers) as response:
            _discard_body(response)
    except httpx.HTTPError as error:
        raise DeliveryError(http.describe(error)) from None
    if response.is_success:
        return

    detail = f"HTTP {response.status_code}"
    if response.is_redirect:
        detail += " (redirects are not followed)"
    raise DeliveryError(
        detail,
        # By the standard, 410 is how a receiver asks for no more.
        permanent=response.status_code == httpx.codes.GONE,
        retry_after=_retry_after(response.headers.get("retry-after", ""), now),
    )


def _signatures(contact: Contact, alert: OutgoingAlert, now: datetime) -> str:
    """One for each secret, so that during a rotation a receiver can verify with either."""
    signatures = []
    for secret in (contact.secret, contact.previous_secret):
        if secret:
            signatures.append(Webhook(secret.get_secret_value()).sign(alert.id, now, alert.body))
    return " ".join(signatures)


def _discard_body(response: httpx.Response) -> None:
    """Reading a short body keeps the connection for the next alert; an endless one is left."""
    with suppress(httpx.HTTPError):
        list(islice(response.iter_raw(), 2))


def _retry_after(header: str, now: datetime) -> timedelta | None:
    """The wait that a Retry-After header asks for, in seconds or as a date."""
    try:
        if header.strip().isdecimal():
            return timedelta(seconds=int(header))
        moment = parsedate_to_datetime(header)
        return moment.replace(tzinfo=moment.tzinfo or UTC) - now
    except (ValueError, OverflowError):
        return None
