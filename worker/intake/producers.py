"""Events sent straight to Celery. Nobody waits for an answer, so a refusal becomes an alert."""

from __future__ import annotations

from sqlalchemy.exc import OperationalError

from models import limits, state
from models.errors import InputError
from models.events.parse import LocatedEvent, parse_event
from rules.wording import count
from worker.alerts.outbox import Alert, alerting
from worker.alerts.payloads import (
    RefusedPayload,
)
from worker.runtime.process import Runtime

ACTOR = "celery"
MOST_DELIVERIES = 3
_REFUSALS_IN_ALERT = 50

Refusal = tuple[object, str]


def take_events(runtime: Runtime, values: object) -> None:
    """Keep each good event, whatever came with it."""
    batch = list(values) if isinstance(values, list | tuple) else [values]
    if len(batch) > limits.EVENTS_IN_REQUEST:
        cause = (
            f"the task holds more than the limit of {limits.EVENTS_IN_REQUEST:,} events, so none "
            "was stored"
        )
        report(runtime, [(batch[0], cause)])
        return
    offered, refused = [], []
    for value in batch:
        try:
            offered.append(LocatedEvent(parse_event(value)))
        except Exception as error:
            refused.append((value, _cause(error)))
    # An event that was refused may have been waiting for a correction later in the same list.
    if waiting := _store(runtime, offered):
        waiting = _store(runtime, [located for located, _ in waiting])
    refused += [(located.event.content(), cause) for located, cause in waiting]
    if refused:
        report(runtime, refused)


def keeps_crashing(runtime: Runtime, task_id: str) -> bool:
    """Count one more return of a task whose worker died."""
    with runtime.database.write() as transaction:
        counts = state.get(transaction.connection, "redelivered").value or {}
        counts[task_id] = counts.pop(task_id, 1) + 1
        state.put(transaction, "redelivered", dict(list(counts.items())[-100:]))
    return bool(counts[task_id] > MOST_DELIVERIES)


def report(runtime: Runtime, refused: list[Refusal]) -> None:
    entries = [
        {"cause": _printable(cause), "content": _printable(repr(value))} for value, cause in refused
    ]
    notices = any("notice.received" in entry["content"] for entry in entries)
    warning = "; a NOTICE is among them, and its clock is not being tracked" if notices else ""
    shown = sorted(entries, key=lambda entry: "notice.received" not in entry["content"])[
        :_REFUSALS_IN_ALERT
    ]
    data = RefusedPayload.model_validate(
        {
            "count": len(entries),
            "refused": shown,
            "lines": [f"{e['cause']}, in {e['content']}" for e in shown],
        }
    )
    with alerting(runtime) as outbox:
        for entry in entries:
            outbox.transaction.audit.append("event.refused", ACTOR, None, entry)
        outbox.add(
            Alert(
                "event.refused",
                f"Refused {count(len(entries), 'event')} sent to the queue{warning}",
                data,
            )
        )


def _store(runtime: Runtime, offered: list[LocatedEvent]) -> list[tuple[LocatedEvent, str]]:
    """Halve a refused batch until the events at fault stand alone."""
    try:
        runtime.submit(offered, ACTOR)
    except OperationalError:
        raise
    except Exception as error:
        if len(offered) == 1:
            return [(offered[0], _cause(error))]
        middle = len(offered) // 2
        return (
            _store(runtime, offered[:middle]) + _store(runtime, offered[middle:]) if middle else []
        )
    return []


def _cause(error: Exception) -> str:
    known = isinstance(error, InputError)
    return "; ".join(str(error).splitlines()) if known else f"it caused a {type(error).__name__}"


def _printable(text: str) -> str:
    return text[: limits.TEXT_LENGTH].encode(errors="backslashreplace").decode().replace("\0", "")
