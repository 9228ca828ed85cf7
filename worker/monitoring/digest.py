"""The daily checkpoint and digest. They come on quiet days too, so silence means trouble."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime, timedelta

import sqlalchemy as sa

from models import clocks, state
from models.audit.checkpoints import Checkpoint, make_checkpoint
from models.clocks import Clock
from models.settings.contacts import Destination
from models.settings.schema import Settings
from models.times import instant
from rules.windows import local_date
from rules.wording import count
from worker.alerts.headlines import summarize
from worker.alerts.outbox import Alert, Priority, alerting
from worker.alerts.payloads import (
    DigestPayload,
)
from worker.alerts.routing import about_clock, concerns
from worker.monitoring import health
from worker.runtime.process import Runtime

MOST_LISTED = 5_000
_RUNNING = clocks.Selection(status="running")


def send_digest(runtime: Runtime) -> bool:
    """Once a day, and once after downtime. A new installation starts with just a checkpoint."""
    settings, now = runtime.settings, runtime.now()
    with runtime.database.read() as connection:
        had_contacts, last = state.get(connection, "digest")
        # The first contacts would otherwise hear nothing of the clocks that were started before.
        catching_up = (
            settings.contacts and not had_contacts and clocks.count(connection, _RUNNING, now, 1)
        )
        if last and last >= _latest_due(settings, now) and not catching_up:
            return False
    checkpoint = make_checkpoint(runtime.database, runtime.signer)
    with runtime.database.read() as connection:
        digests = list(_digests(connection, settings, checkpoint, now)) if last else []
    with alerting(runtime) as outbox:
        if state.get(outbox.transaction.connection, "digest").at != last:
            return False
        state.put(outbox.transaction, "digest", bool(settings.contacts))
        for digest in digests:
            outbox.add(digest)
    return True


def _latest_due(settings: Settings, now: datetime) -> datetime:
    today = local_date(now, settings.zone)
    times = (
        instant(datetime.combine(day, settings.digest_at), settings.zone)
        for day in (today, today - timedelta(days=1))
    )
    return next(moment for moment in times if moment <= now)


class _Listing:
    def __init__(self, destination: Destination) -> None:
        self.destination, self.running, self.overdue = destination, 0, 0
        self.listed: list[Clock] = []

    def add(self, clock: Clock) -> None:
        if concerns(self.destination.contact, about_clock(clock.verdict, clock.depends_on)):
            self.running += 1
            self.overdue += clock.verdict.status == "overdue"
            if len(self.listed) < MOST_LISTED:
                self.listed.append(clock)


def _digests(
    connection: sa.Connection, settings: Settings, checkpoint: Checkpoint, now: datetime
) -> Iterator[Alert]:
    listings = [_Listing(each) for each in settings.destinations.values() if each.takes_digest]
    for clock in clocks.each(connection, _RUNNING, now) if listings else ():
        for listing in listings:
            listing.add(clock)
    warnings = list(health.delays(connection, settings, now))
    if waiting := clocks.count_stale(connection):
        warnings.append(
            f"Waiting for a worker, so missing or out of date here: {count(waiting, 'clock')}."
        )
    for listing in listings:
        lines = [_line(clock, settings) for clock in listing.listed] or ["No clock is running."]
        if more := listing.running - len(listing.listed):
            lines.append(f"{more:,} more, all due later, are on the board.")
        data = DigestPayload(
            running=listing.running,
            deadlines=[clock.to_deadline() for clock in listing.listed],
            checkpoint=checkpoint,
            lines=warnings + lines,
        )
        headline = (
            f"Daily digest: {count(listing.running, 'clock')} running, {listing.overdue:,} overdue"
        )
        yield Alert(
            "digest.daily", headline, data, Priority.ADVISORY, to=[listing.destination.name]
        )


def _line(clock: Clock, settings: Settings) -> str:
    verdict, given = clock.verdict, clock.acknowledgement
    lead = "OVERDUE: " if verdict.status == "overdue" else ""
    seen = f"acknowledged by {given.by}" if given else "not acknowledged"
    return f"{lead}{verdict.title}, {summarize(verdict, settings.zone)}; {seen}."
