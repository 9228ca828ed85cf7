"""Events sent straight to Celery. Nobody waits for an answer, so a refusal becomes an alert."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy.exc import DataError, DBAPIError

from models import limits, state
from models.errors import InputError
from models.events.parse import LocatedEvent, parse_event
from models.unmatched.warnings import find_warnings
from rules.wording import count
from worker.alerts.outbox import Alert, alerting
from worker.alerts.payloads import Refusal, RefusedPayload
from worker.runtime.process import Runtime

log = logging.getLogger(__name__)

ACTOR = "celery"

_REFUSALS_IN_ALERT = 50
# For each list of events that came back: the seconds at which it was begun and never finished.
_UNFINISHED = "unfinished_submissions"
_MOST_CRASHES = 2
_MOST_REMEMBERED = 100


def take_events(runtime: Runtime, values: object) -> None:
    """Keep each good event, whatever came with it. Raises if the database will not take them."""
    batch = _as_list(values)
    if len(batch) > limits.EVENTS_IN_REQUEST:
        limit = f"the limit of {limits.EVENTS_IN_REQUEST:,} events"
        refuse(
            runtime, [_refusal(batch[0], f"the task holds more than {limit}, so none was stored")]
        )
        return
    offered = []
    refusals = []
    for value in batch:
        try:
            offered.append(LocatedEvent(parse_event(value)))
        except Exception as error:
            refusals.append(_refusal(value, _cause(error)))
    rejected = _store(runtime, offered)
    if rejected:
        # One may have been waiting for a correction that came later in the same list.
        rejected = _store(runtime, [located for located, _ in rejected])
    refusals += [_refusal(located.event.content(), cause) for located, cause in rejected]
    if refusals:
        refuse(runtime, refusals)
    refused = {located.event.id for located, _ in rejected}
    _log_warnings(runtime, [located for located in offered if located.event.id not in refused])


def _log_warnings(runtime: Runtime, stored: list[LocatedEvent]) -> None:
    """Only the log can be told at once. What is still unmatched in a minute becomes an alert."""
    with runtime.database.read() as connection:
        for warning in find_warnings(connection, stored):
            log.warning("In an event from the queue, %s: %s", warning.field, warning.cause)


def take_redelivered(runtime: Runtime, values: object) -> None:
    """The broker sends a task again after a crash, but also if it was merely slow or delayed.

    So only attempts that began and never ended are counted against it.
    """
    with _attempt(runtime, values) as crashes:
        if crashes < _MOST_CRASHES:
            take_events(runtime, values)
        else:
            cause = "its task crashed the worker every time"
            refuse(runtime, [_refusal(value, cause) for value in _as_list(values)])


@contextmanager
def _attempt(runtime: Runtime, values: object) -> Iterator[int]:
    """Yields the number of earlier attempts at these events that never ended."""
    key = hashlib.sha256(ascii(values).encode()).hexdigest()
    with runtime.database.write() as transaction:
        unfinished = state.get(transaction.connection, _UNFINISHED).value or {}
        # Copies of a delayed task all begin in the same second, and are no crashes.
        second = int(transaction.now.timestamp())
        earlier = set(unfinished.pop(key, [])) - {second}
        unfinished[key] = [*earlier, second]
        state.put(transaction, _UNFINISHED, dict(list(unfinished.items())[-_MOST_REMEMBERED:]))
    yield len(earlier)
    with runtime.database.write() as transaction:
        unfinished = state.get(transaction.connection, _UNFINISHED).value
        unfinished.pop(key, None)
        state.put(transaction, _UNFINISHED, unfinished)


def refuse_task(runtime: Runtime, cause: str, content: str) -> None:
    """For a message that never got as far as `take_events`."""
    refuse(runtime, [Refusal(cause=_printable(cause), content=_printable(content))])


def refuse(runtime: Runtime, refusals: list[Refusal]) -> None:
    headline = f"Refused {count(len(refusals), 'event')} sent to the queue"
    if any(map(_is_notice, refusals)):
        headline += "; a NOTICE is among them, and its clock is not being tracked"
    notices_first = sorted(refusals, key=lambda refusal: not _is_notice(refusal))
    shown = notices_first[:_REFUSALS_IN_ALERT]
    lines = [f"{refusal.cause}, in {refusal.content}" for refusal in shown]
    payload = RefusedPayload(count=len(refusals), refused=shown, lines=lines)
    with alerting(runtime) as outbox:
        for refusal in refusals:
            outbox.transaction.audit.append("event.refused", ACTOR, None, refusal.to_dict())
        outbox.add(Alert("event.refused", headline, payload))


def _store(runtime: Runtime, offered: list[LocatedEvent]) -> list[tuple[LocatedEvent, str]]:
    """Halve a refused batch until the events at fault stand alone. Return those, with why."""
    if not offered:
        return []
    try:
        runtime.submit(offered, ACTOR)
    except Exception as error:
        # The database's faults are not the event's, unless it says that a value is the trouble.
        if isinstance(error, DBAPIError) and not isinstance(error, DataError):
            raise
        if len(offered) == 1:
            return [(offered[0], _cause(error))]
        middle = len(offered) // 2
        return _store(runtime, offered[:middle]) + _store(runtime, offered[middle:])
    return []


def _as_list(values: object) -> list[object]:
    return list(values) if isinstance(values, list | tuple) else [values]


def _refusal(value: object, cause: str) -> Refusal:
    return Refusal(cause=_printable(cause), content=_printable(repr(value)))


def _is_notice(refusal: Refusal) -> bool:
    return "notice.received" in refusal.content


def _cause(error: Exception) -> str:
    if isinstance(error, InputError):
        return "; ".join(str(error).splitlines())
    return f"it caused a {type(error).__name__}"


def _printable(text: str) -> str:
    """Short enough to store, and free of what a database refuses in text."""
    return text[: limits.TEXT_LENGTH].encode(errors="backslashreplace").decode().replace("\0", "")
