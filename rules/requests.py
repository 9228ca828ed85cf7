"""Requests for station information, § 27.1221(f)."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Literal

from pydantic import Field

from rules.facts import ClockFact, Facts
from rules.rule import Rule
from rules.terrain.radials import RadialSource
from rules.verdicts import Flag, Reasoning, Verdict
from rules.windows import days_after
from rules.wording import when

ANSWER_DAYS = 30  # § 27.1221(f)

_ANSWERED_EARLY = Flag(
    code="dated_before_receipt", text="The answer is dated before the request. Check its time."
)


@dataclass(frozen=True, slots=True)
class Request(ClockFact):
    """A request for the particulars of the recipient's base stations in one area."""

    sender: str
    recipient: str
    area: str


@dataclass(frozen=True, slots=True)
class Answer(ClockFact):
    """The recipient sent its answer."""


class RequestVerdict(Verdict):
    """A request for station information, § 27.1221(f)."""

    kind = "request"
    name_field = "request"
    noun = "information request"
    task = "answer"

    request: str = Field(description="The request's name.")
    status: Literal["open", "overdue", "answered", "withdrawn"] = Field(
        description="Where the request stands. `withdrawn` means that its event was voided."
    )
    requested_by: str | None = Field(None, description="The licensee that asked.")
    area: str | None = Field(None, description="The service area that it asked about.")

    @property
    def parties(self) -> str:
        return f"From {self.requested_by or 'unknown'}, about {self.area or 'unknown'}"


def decide_request(
    request: Request, facts: Facts, _terrain: RadialSource, now: datetime, zone: tzinfo
) -> RequestVerdict:
    due_at = days_after(request.at, ANSWER_DAYS, zone)
    answer = facts.first(Answer, request.name)
    closed_at = None
    if answer and answer.at <= now:
        closed_at = max(answer.at, request.at)
    late = closed_at is not None and closed_at > due_at
    flags = []
    if answer and answer.at < request.at:
        flags.append(_ANSWERED_EARLY)
    rule = (
        f"{request.recipient} received the request on {when(request.at, zone)}. "
        f"It has {ANSWER_DAYS} days to answer, until {when(due_at, zone)}. "
        "The answer is confidential."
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
        advice=_advise(request, closed_at, late, zone),
        flags=flags,
        explanation=[Reasoning(cite="§ 27.1221(f)", text=rule)],
    )


def _advise(request: Request, closed_at: datetime | None, late: bool, zone: tzinfo) -> str:
    if closed_at:
        timing = "after the deadline" if late else "in time"
        return f"Answered {timing}, on {when(closed_at, zone)}."
    particulars = "the coordinates, antenna heights and start date"
    stations = f"each of its base stations in {request.area}"
    return f"{request.recipient} must send {request.sender} {particulars} of {stations}."


RULE = Rule(Request, decide_request, RequestVerdict)
