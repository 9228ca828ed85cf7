"""The daily checkpoint and digest. They come on quiet days too, so silence means trouble."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from models import clocks, listing, state
from models.audit.checkpoints import Checkpoint, make_checkpoint
from models.clocks import Clock
from models.settings.contacts import Destination
from models.settings.schema import Settings
from models.times import instant
from rules.windows import local_date
from rules.wording import count
from worker.alerts import routing
from worker.alerts.headlines import summarize
from worker.alerts.outbox import Alert, Priority, alerting
from worker.alerts.payloads import DigestPayload
from worker.monitoring import health, unmatched
from worker.monitoring.digest_news import gather_news
from worker.runtime.process import Runtime

MOST_LISTED = 5_000

# Its value says whether there were contacts, and its time is that of the last digest.
_LAST_DIGEST = "digest"
# The last audit entry that a digest has reported on.
_REPORTED_UP_TO = "digest_seq"
_RUNNING = listing.Selection(status="running")


def send_digest(runtime: Runtime, *, just_started: bool = False) -> bool:
    """Once a day, and once after downtime. A new installation starts with just a checkpoint."""
    with runtime.database.read() as connection:
        last = state.get(connection, _LAST_DIGEST)
        is_time = last.at is None or last.at < _latest_due_time(runtime.settings, runtime.now())
        has_first_contacts = bool(runtime.settings.contacts) and not last.value
        if not is_time and not has_first_contacts:
            return False
        # The first contacts would otherwise hear nothing of the clocks that were started before.
        has_news = is_time or listing.count(connection, _RUNNING, runtime.now(), most=1) > 0
    checkpoint = make_checkpoint(runtime.database, runtime.signer)
    digests = []
    if last.at and has_news:
        # Parts that are still starting would be reported as silent.
        troubles = health.troubles(runtime, ignore_silence=just_started)
        digests = list(_digests(runtime, checkpoint, troubles))
    with alerting(runtime) as outbox:
        transaction = outbox.transaction
        # A second scheduler may have sent it while this one was being put together.
        if state.get(transaction.connection, _LAST_DIGEST).at != last.at:
            return False
        state.put(transaction, _LAST_DIGEST, bool(runtime.settings.contacts))
        if digests:
            state.put(transaction, _REPORTED_UP_TO, checkpoint.seq)
        for digest in digests:
            outbox.add(digest)
    return True


def _latest_due_time(settings: Settings, now: datetime) -> datetime:
    today = datetime.combine(local_date(now, settings.zone), settings.digest_at)
    if instant(today, settings.zone) <= now:
        return instant(today, settings.zone)
    return instant(today - timedelta(days=1), settings.zone)


@dataclass
class _Summary:
    """What one destination's digest lists."""

    destination: Destination
    running: int = 0
    overdue: int = 0
    listed: list[Clock] = field(default_factory=list)
    news: list[str] = field(default_factory=list)

    def add(self, clock: Clock) -> None:
        self.running += 1
        if clock.verdict.status == "overdue":
            self.overdue += 1
        if len(self.listed) < MOST_LISTED:
            self.listed.append(clock)


def _digests(runtime: Runtime, checkpoint: Checkpoint, troubles: list[str]) -> Iterator[Alert]:
    settings = runtime.settings
    summaries = [_Summary(each) for each in settings.destinations.values() if each.takes_digest]
    if not summaries:
        return
    warnings = list(troubles)
    unmatched_lines = unmatched.digest_lines(runtime)
    with runtime.database.read() as connection:
        for clock in listing.each(connection, _RUNNING, runtime.now()):
            about = routing.about_clock(clock.verdict, clock.depends_on)
            for summary in _summaries_for(about, clock.owner, summaries):
                summary.add(clock)
        if stale := clocks.count_stale(connection):
            waiting = count(stale, "clock")
            warnings.append(f"Waiting for a worker, so missing or out of date here: {waiting}.")
        reported_up_to = state.get(connection, _REPORTED_UP_TO).value or 0
        news = gather_news(connection, reported_up_to, checkpoint.seq, settings.zone)
    for item in news:
        for summary in _summaries_for(item.about, item.owner, summaries):
            summary.news.append(item.text)

    for summary in summaries:
        clock_lines = _clock_lines(summary, settings, runtime.now())
        payload = DigestPayload(
            running=summary.running,
            deadlines=[clock.to_deadline() for clock in summary.listed],
            checkpoint=checkpoint,
            lines=warnings + clock_lines + summary.news + unmatched_lines,
        )
        running = count(summary.running, "clock")
        headline = f"Daily digest: {running} running, {summary.overdue:,} overdue"
        to = [summary.destination.name]
        yield Alert("digest.daily", headline, payload, Priority.ADVISORY, to=to)


def _summaries_for(
    about: list[str], owner: str | None, summaries: list[_Summary]
) -> list[_Summary]:
    """What no person's filters let through, and nobody owns, is listed for every person."""
    concerned = []
    for summary in summaries:
        contact = summary.destination.contact
        if routing.concerns(contact, about) or (owner and contact.answers_to(owner)):
            concerned.append(summary)
    if routing.people_among(each.destination for each in concerned):
        return concerned
    return concerned + [each for each in summaries if routing.people_among([each.destination])]


def _clock_lines(summary: _Summary, settings: Settings, now: datetime) -> list[str]:
    def ours_first_then_nearest(clock: Clock) -> tuple[bool, timedelta]:
        # A pile of old overdue clocks must not bury one that can still be met.
        return not clock.verdict.may_be_ours, abs((clock.verdict.due_at or now) - now)

    ranked = sorted(summary.listed, key=ours_first_then_nearest)
    lines = [_clock_line(clock, settings) for clock in ranked]
    if unlisted := summary.running - len(summary.listed):
        lines.append(f"{unlisted:,} more, all due later, are on the board.")
    return lines or ["No clock is running."]


def _clock_line(clock: Clock, settings: Settings) -> str:
    verdict = clock.verdict
    seen = "not acknowledged"
    if clock.acknowledgement:
        seen = f"acknowledged by {clock.acknowledgement.by}"
    line = f"{verdict.title}, {summarize(verdict, settings.zone)}; {seen}."
    return f"OVERDUE: {line}" if verdict.status == "overdue" else line
