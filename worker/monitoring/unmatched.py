"""Telling people of the events that still name nothing a minute after they came."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from datetime import datetime, timedelta

import sqlalchemy as sa

from models import subjects
from models.database import Row, Transaction, batches, select_in
from models.events.load import effective_events
from models.events.to_facts import build_facts
from models.events.validate import CLOCK_SKEW
from models.tables import dependencies, unmatched
from models.unmatched import listing
from models.unmatched.references import KnownNames
from models.unmatched.scan import GRACE, scan
from models.unmatched.status import Status
from rules.areas import we_hold_an_area
from rules.wording import count
from worker.alerts.outbox import Alert, Priority, alerting
from worker.alerts.payloads import TextPayload
from worker.runtime.process import Runtime

# A lot that is still arriving gives one alert, but a steady stream must not put it off for ever.
LONGEST_WAIT = timedelta(minutes=4)

_LINES = 20
_WHAT_TO_DO = (
    "Until each is matched or corrected, a deadline may be earlier than it is shown. "
    "See /unmatched in the console, or run `remedyclock unmatched`."
)
_IS_WAITING = unmatched.c.status == Status.WAITING
# A search for a typo takes a moment. Past this many names, only respellings are looked for.
_MOST_TYPOS_SOUGHT = 2_000


def check_unmatched(runtime: Runtime) -> bool:
    """Scan the new events, and alert on those whose minute is up. Say whether there was work."""
    scanned = catch_up(runtime)
    with runtime.database.read() as connection:
        due = _due(connection, runtime.now())
        if not due:
            return scanned
        to_alert, repeated = _worth_an_alert(runtime, connection, due)
        lines = _describe(connection, to_alert)
    with alerting(runtime) as outbox:
        # Another scheduler may have got there first, or somebody may have dismissed one.
        if _due(outbox.transaction.connection, runtime.now()) != due:
            return True
        _mark_reviewed(outbox.transaction, due, to_alert | repeated)
        if to_alert:
            outbox.add(_alert(len(to_alert), lines))
    return True


def catch_up(runtime: Runtime) -> bool:
    """Bring the list up to date, and say whether it was behind. Call it outside any transaction."""
    was_behind = False
    while scan(runtime.database, runtime.event_loader, runtime.zone):
        was_behind = True
    return was_behind


def digest_lines(runtime: Runtime) -> list[str]:
    """What is unmatched now, for the digest and `doctor`. Call it outside any transaction."""
    catch_up(runtime)
    with runtime.database.read() as connection:
        total = listing.count(connection)
        lines = [f"Unmatched: {each.text}" for each in listing.listed(connection, _LINES)]
    return _with_advice(lines, total)


def _due(connection: sa.Connection, now: datetime) -> Sequence[Row]:
    """The waiting entries, once the last of the lot has had its minute."""
    review_at = unmatched.c.review_at
    # A time too far ahead was stored while the machine's clock was wrong.
    latest_credible = now + GRACE + CLOCK_SKEW
    times = sa.select(sa.func.min(review_at), sa.func.max(review_at)).where(_IS_WAITING)
    first, last = connection.execute(times).one()
    if first is None:
        return []
    lot_is_in = last <= now or last > latest_credible
    if not lot_is_in and now < first + LONGEST_WAIT:
        return []
    query = sa.select(unmatched.c.target, unmatched.c.event, unmatched.c.subject)
    query = query.where(_IS_WAITING, (review_at <= now) | (review_at > latest_credible))
    return connection.execute(query.order_by(unmatched.c.target, unmatched.c.event)).all()


def _worth_an_alert(
    runtime: Runtime, connection: sa.Connection, due: Sequence[Row]
) -> tuple[set[str], set[str]]:
    """The names to alert on, and those that matter but have had their alert."""
    targets = {row.target for row in due}
    query = sa.select(unmatched.c.target).distinct().where(unmatched.c.status == Status.ALERTED)
    repeated = {row.target for row in select_in(connection, query, unmatched.c.target, targets)}

    known = KnownNames(connection)
    typos = len(targets) <= _MOST_TYPOS_SOUGHT
    matches = {target: known.likely_match(target, typos=typos) for target in targets}
    # The subject that each event was probably meant to be about.
    meant: dict[tuple[str, str], str] = {}
    for target, _, subject in due:
        kind, _ = subjects.split(target)
        match = matches[target]
        # A licensee that is unknown may be ours, which is the strict reading. It gives relief only
        # where it is a slip for another, or keeps an agreement from counting.
        if kind == "licensee" and not match and not subject.startswith("agreement:"):
            continue
        if match and target == subject:
            meant[target, subject] = subjects.key(kind, match)
        else:
            meant[target, subject] = subject

    harmless = _of_no_concern(runtime, connection, set(meant.values()))
    in_a_clock = _in_a_clock(connection, targets)
    to_alert = set()
    for (target, _), subject in meant.items():
        if subject not in harmless or target in in_a_clock:
            to_alert.add(target)
    return to_alert - repeated, repeated


def _of_no_concern(runtime: Runtime, connection: sa.Connection, about: set[str]) -> set[str]:
    """Those that are known to be a neighbor's, and that no clock depends on. In doubt, none."""
    now = runtime.now()
    candidates = about - _in_a_clock(connection, about)
    harmless = set()
    for batch in batches(each for each in candidates if each.startswith(("station:", "area:"))):
        stored = runtime.event_loader.load_with_references(connection, batch)
        facts = build_facts(effective_events(stored), runtime.zone)
        for name in subjects.names("station", batch):
            history = facts.history(name)
            is_a_neighbors = facts.is_ours(history.at(now).licensee) is False
            if is_a_neighbors and not we_hold_an_area(history, facts, now):
                harmless.add(subjects.key("station", name))
        for name in subjects.names("area", batch):
            area = facts.area(name, now)
            if area and facts.is_ours(area.licensee) is False:
                harmless.add(subjects.key("area", name))
    return harmless


def _in_a_clock(connection: sa.Connection, among: Collection[str]) -> set[str]:
    query = sa.select(dependencies.c.subject).distinct()
    return {row.subject for row in select_in(connection, query, dependencies.c.subject, among)}


def _mark_reviewed(transaction: Transaction, due: Sequence[Row], alerted: set[str]) -> None:
    this_row = unmatched.update().where(
        unmatched.c.target == sa.bindparam("its_target"),
        unmatched.c.event == sa.bindparam("its_event"),
    )
    changes = []
    for target, event_id, _ in due:
        status = Status.ALERTED if target in alerted else Status.HARMLESS
        changes.append(
            {"its_target": target, "its_event": event_id, "status": status, "review_at": None}
        )
    transaction.connection.execute(this_row, changes)


def _describe(connection: sa.Connection, targets: set[str]) -> list[str]:
    return [each.text for each in listing.listed(connection, _LINES, among=targets)]


def _alert(total: int, lines: list[str]) -> Alert:
    headline = f"Unmatched events: {count(total, 'name')} not on record, so a clock may be wrong"
    payload = TextPayload(lines=_with_advice(lines, total))
    return Alert("event.unmatched", headline, payload, Priority.UPDATE)


def _with_advice(lines: list[str], total: int) -> list[str]:
    if not lines:
        return []
    if total > len(lines):
        lines = [*lines, f"And {total - len(lines):,} more."]
    return [*lines, _WHAT_TO_DO]
