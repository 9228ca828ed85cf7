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
from worker.delivery.channels.outgoing import DeliveryError, OutgoingAlert
from worker.runtime import http
from worker.runtime.process import Runtime


def send(runtime: Runtime, contact: Contact, parcels: Sequence[OutgoingAlert]) -> None:
    (parcel,), now = parcels, runtime.now()
    # While a secret is being rotated, a receiver that knows either one can verify.
    secrets = [
        each.get_secret_value() for each in (contact.secret, contact.previous_secret) if each
    ]
    headers = {
        "content-type": "application/json",
        "webhook-id": parcel.id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": " ".join(
            Webhook(each).sign(parcel.id, now, parcel.body) for each in secrets
        ),
    }
    url = contact.webhook.get_secret_value() if contact.webhook else ""
    try:
        with http.client().stream("POST", url, content=parcel.body, headers=headers) as response:
            _discard_body(response)
    except httpx.HTTPError as error:
        raise DeliveryError(http.describe(error)) from None
    if not response.is_success:
        raise DeliveryError(
            f"HTTP {response.status_code}"
            + (" (redirects are not followed)" if response.is_redirect else ""),
            permanent=response.status_code == httpx.codes.GONE,
            retry_after=_retry_after(response.headers.get("retry-after", ""), now),
        )


def _discard_body(response: httpx.Response) -> None:
    """Reading a short body keeps the connection for the next alert; an endless one is left."""
    with suppress(httpx.HTTPError):
        list(islice(response.iter_raw(), 2))


def _retry_after(header: str, now: datetime) -> timedelta | None:
    try:
        if header.strip().isdecimal():
            return timedelta(seconds=int(header))
        moment = parsedate_to_datetime(header)
        return moment.replace(tzinfo=moment.tzinfo or UTC) - now
    except (ValueError, OverflowError):
        return None
