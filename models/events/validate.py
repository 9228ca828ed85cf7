"""Which events may join the record, and which of them count."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from datetime import date, datetime, timedelta, tzinfo

from models import limits, subjects
from models.errors import IdTakenError, InputError, NameTakenError, Problem
from models.events.parse import LocatedEvent
from models.events.schemas import Event
from models.times import instant, iso
from rules.windows import local_date

CLOCK_SKEW = timedelta(minutes=5)


def effective_events(events: Collection[Event]) -> list[Event]:
    """A superseded event never counts again, even if its correction is superseded in turn."""
    superseded = {event.supersedes for event in events}
    return [event for event in events if event.id not in superseded]


def without_duplicates(
    offered: Iterable[LocatedEvent], recorded: Mapping[str, Event]
) -> list[LocatedEvent]:
    """The events that are new. An id that is reused for other content is refused."""
    new: dict[str, LocatedEvent] = {}
    problems = []
    for located in offered:
        event = located.event
        earlier = new[event.id].event if event.id in new else recorded.get(event.id)
        if earlier is None:
            new[event.id] = located
        elif earlier.content() != event.content():
            cause = (
                f"{event.id} is already the id of another event. "
                "To correct that one, use a new id and supersedes"
            )
            problems.append(located.problem("id", cause))
    _refuse(IdTakenError, problems)
    return list(new.values())


def check_openings(
    new: Collection[LocatedEvent], opened: Mapping[str, str], superseded: Collection[str] = ()
) -> None:
    """Refuse a second registration, notice, request or complaint of one name.

    `opened` gives the id of the recorded event that opened each subject, and still counts.
    """
    cancelled = {located.event.supersedes for located in new}.union(superseded)
    openers = {subject: opener for subject, opener in opened.items() if opener not in cancelled}
    problems = []
    for located in new:
        event = located.event
        if not event.opens or event.id in cancelled:
            continue
        opener = openers.setdefault(event.subject, event.id)
        if opener != event.id:
            kind, name = subjects.split(event.subject)
            cause = (
                f'{kind} {name} is already on record. To correct it, add "supersedes": "{opener}"'
            )
            problems.append(located.problem(event.about[1], cause))
    _refuse(NameTakenError, problems)


def check_times(offered: Iterable[LocatedEvent], zone: tzinfo, now: datetime | None = None) -> None:
    """Refuse an agreement that ends before it starts and, given `now`, a time still to come."""
    problems = []
    for located in offered:
        at = located.event.happened
        if at is None:
            continue
        if now and instant(at, zone) > now + CLOCK_SKEW:
            cause = f"{iso(at)} is more than 5 minutes in the future"
            problems.append(located.problem("at", cause))
        until = getattr(located.event, "until", None)
        if until and _day(until, zone) < _day(at, zone):
            problems.append(located.problem("until", "is before at"))
    _refuse(InputError, problems)


def check_alone(offered: Collection[LocatedEvent], zone: tzinfo) -> list[Event]:
    """Check events that stand alone, with no database, and return each of them once."""
    check_times(offered, zone)
    new = without_duplicates(offered, {})
    check_openings(new, {})
    return [located.event for located in new]


def validate_events(offered: Collection[LocatedEvent], zone: tzinfo) -> list[Event]:
    """Check events that stand alone, and return those that count as given."""
    return effective_events(check_alone(offered, zone))


def _day(moment: datetime | date, zone: tzinfo) -> date:
    return local_date(instant(moment, zone), zone)


def _refuse(error: type[InputError], problems: list[Problem]) -> None:
    if problems:
        raise error(*problems[: limits.PROBLEMS_SHOWN])
