"""The simplest remedy, for an alert to a person. The alert goes without it rather than wait.

It is worked out from the verdict and the two stations' events. So the sender reads no terrain and
no boundary, and loads none of the libraries for those.
"""

from __future__ import annotations

import logging
import threading
from queue import Empty, SimpleQueue

import sqlalchemy as sa

from models import licensees, subjects
from models.clocks import parse_verdict
from models.events.load import effective_events
from models.events.schemas import Event
from models.events.to_facts import build_facts
from models.tables import clocks
from rules.remedies import simplest
from rules.remedies.goal import goal_of_verdict
from rules.verdicts import CaseVerdict
from worker.runtime.process import Runtime

log = logging.getLogger(__name__)

# It usually takes milliseconds. With a send's own timeout, this stays within the sender's lease.
PATIENCE_S = 1.0

_NEEDED = ("case", "station", "pattern")

# The threads that an alert has stopped waiting for, until they end.
_given_up: set[threading.Thread] = set()


def simplest_remedy(runtime: Runtime, subject: str) -> str | None:
    """None if there is none to name, or if working it out fails or takes too long."""
    _given_up.difference_update([thread for thread in _given_up.copy() if not thread.is_alive()])
    if _given_up:
        # Whatever holds that one would hold this one too, and every alert behind it.
        return None
    answer: SimpleQueue[str | None] = SimpleQueue()
    thread = threading.Thread(target=_answer, args=(runtime, subject, answer), daemon=True)
    try:
        thread.start()
        return answer.get(timeout=PATIENCE_S)
    except (Empty, RuntimeError):
        log.warning("The alert on %s goes without its remedy, which is slow to work out", subject)
        _given_up.add(thread)
        return None


def _answer(runtime: Runtime, subject: str, answer: SimpleQueue[str | None]) -> None:
    try:
        answer.put(_work_out(runtime, subject))
    except Exception:
        log.exception("Could not work out the remedy of %s", subject)
        answer.put(None)


def _work_out(runtime: Runtime, subject: str) -> str | None:
    # From the latest decision, since an alert may have waited while the facts changed.
    with runtime.database.read() as connection:
        row = connection.execute(sa.select(clocks).where(clocks.c.subject == subject)).one()
        verdict = parse_verdict(row.kind, row.verdict)
        if not isinstance(verdict, CaseVerdict):
            return None
        # Such a verdict is left over from before the events that the rules failed on.
        if any(flag.code == "undecided" for flag in verdict.flags):
            return None
        if not verdict.may_be_ours and licensees.any_is_ours(connection):
            return None
        wanted = [each for each in row.depends_on if subjects.split(each)[0] in _NEEDED]
        by_subject = runtime.event_loader.load(connection, wanted, row.decided_as_of)
    events: list[Event] = []
    for stored in by_subject.values():
        events += effective_events(stored)
    facts = build_facts(events, runtime.zone)
    goal = goal_of_verdict(verdict, facts, row.decided_at, runtime.zone)
    return simplest(goal) if goal else None
