"""Requests for station information, § 27.1221(f)."""

from __future__ import annotations

from datetime import datetime, tzinfo
from typing import Literal

from rules.facts import Facts, Request
from rules.verdicts import Flag, Reasoning, Verdict
from rules.windows import days_after
from rules.wording import when

ANSWER_DAYS = 30  # § 27.1221(f)

_ANSWERED_EARLY = Flag(
    code="dated_before_receipt", text="The answer is dated before the request. Check its time."
)


class RequestVerdict(Verdict):
    """A request for station information, § 27.1221(f)."""

    kind = "request"
    name_field = "request"
    noun = "information request"
    task = "answer"

    request: str
    status: Literal["open", "overdue", "answered", "withdrawn"]
    requested_by: str | None = None
    area: str | None = None

    @property
    def parties(self) -> str:
        return f"From {self.requested_by or 'unknown'}, about {self.area or 'unknown'}"


def decide_request(request: Request, facts: Facts, now: datetime, zone: tzinfo) -> RequestVerdict:
    due_at = days_after(request.at, ANSWER_DAYS, zone)
    answered_at = facts.answered.get(request.name)
    closed_at = max(answered_at, request.at) if answered_at and answered_at <= now else None
    late = closed_at is not None and closed_at > due_at
    if closed_at:
        advice = (
            f"Answered {'after the deadline' if late else 'in time'}, on {when(closed_at, zone)}."
        )
    else:
        advice = (
            f"{request.recipient} must send {request.sender} the coordinates, antenna heights "
            f"and start date of each of its base stations in {request.area}."
        )
    rule = (
        f"{request.recipient} received the request on {when(request.at, zone)}. It has "
        f"{ANSWER_DAYS} days to answer, until {when(due_at, zone)}. The answer is confidential."
    )
    return RequestVerdict(
        request=request.name,
        status="answered" if closed_at else "open",
        owed_by=request.recipient,
        ours=facts.is_ours(request.recipient),
        requested_by=request.sender,
        area=request.area,
        window="30d",
        window_hours=24 * ANSWER_DAYS,
        received_at=request.at,
        due_at=due_at,
        closed_at=closed_at,
        late=late,
        advice=advice,
        flags=[_ANSWERED_EARLY] if answered_at and answered_at < request.at else [],
        explanation=[Reasoning(cite="§ 27.1221(f)", text=rule)],
    ).aged(now)
