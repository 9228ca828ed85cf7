"""A private iCalendar feed of the running clocks."""

from __future__ import annotations

import uuid
from datetime import datetime, timedelta

from fastapi import APIRouter, HTTPException, Response

from models import listing
from models.accounts import credentials
from models.clocks import Clock
from remedyclock.web.context import Service
from worker.alerts.headlines import summarize
from worker.alerts.links import page_path
from worker.runtime.process import Runtime

router = APIRouter()

MOST_ENTRIES = 5_000
_REFRESH = timedelta(minutes=15)
# An entry's sequence number is seconds since then, which keeps it within iCalendar's 32 bits.
_SEQUENCE_EPOCH = 1_700_000_000


@router.get("/calendar/{secret}.ics")
def feed(runtime: Service, secret: str) -> Response:
    from icalendar import Calendar, Event

    now = runtime.now()
    with runtime.database.read() as connection:
        if credentials.identify(connection, "calendar", secret, now) is None:
            raise HTTPException(404, "There is no such calendar feed. It may have been revoked.")
        running = listing.page(connection, listing.Selection(status="running"), now, MOST_ENTRIES)
    calendar = Calendar()
    calendar.add("prodid", "-//remedyclock//deadlines//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", "remedyclock deadlines")
    calendar.add("refresh-interval", _REFRESH, {"value": "DURATION"})
    for clock in running.clocks:
        entry = Event()
        for name, value in _properties(runtime, clock, now).items():
            entry.add(name, value)
        calendar.add_component(entry)
    return Response(calendar.to_ical(), media_type="text/calendar")


def _properties(runtime: Runtime, clock: Clock, now: datetime) -> dict[str, object]:
    verdict = clock.verdict
    decided_at = clock.decided_at or now
    lead = "OVERDUE" if verdict.status == "overdue" else "Due"
    return {
        # The same id with a higher sequence is what makes a calendar move an entry.
        "uid": uuid.uuid5(uuid.NAMESPACE_URL, runtime.signer.public_key + clock.subject),
        "sequence": max(0, int(decided_at.timestamp()) - _SEQUENCE_EPOCH),
        "dtstamp": decided_at,
        # With no end, an entry takes no time. RFC 5545 forbids an end that equals the start.
        "dtstart": verdict.due_at,
        "summary": f"{lead}: {verdict.noun} {verdict.name}, {summarize(verdict, runtime.zone)}",
        "url": runtime.settings.base_url + page_path(clock.subject),
        "transp": "TRANSPARENT",
    }
