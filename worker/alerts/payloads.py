"""What each type of alert says. Webhooks, mail and the OpenAPI document all start from these."""

from __future__ import annotations

import json
from datetime import datetime
from typing import Any, NamedTuple

from pydantic import Field
from pydantic_core import to_json

from models.audit.checkpoints import Checkpoint
from models.clocks import Acknowledgement, Deadline
from rules.boundary.results import BoundaryShift
from rules.clocks import KINDS
from rules.shifts import Shift
from rules.verdicts import Finding, Result, Verdict


class Cause(Result):
    """An event, a new time zone or a terrain file that made a clock stop or get longer."""

    event: str | None = Field(description="The event's id, if it is an event.")
    by: str = Field(description="The user, token or other way in that recorded it.")
    recorded_at: datetime = Field(description="When they did.")
    text: str = Field(description="Who recorded what, as a sentence.")


class CaseMail(Result):
    """The message that opened a case."""

    sender: str = Field(description="Its From header.")
    subject: str = Field(description="Its Subject header.")
    looks_like_notice: bool = Field(description="Whether it has any sign of being a notice.")


class ClockPayload(NamedTuple):
    """An alert about one clock. `previous` is its verdict before a change.

    `causes` is None unless the clock has stopped or got longer, and empty if no event did that.
    """

    verdict: Verdict
    acknowledgement: Acknowledgement | None
    url: str
    previous: Verdict | None = None
    causes: list[Cause] | None = None
    mail: CaseMail | None = None
    owner: str | None = None

    def to_dict(self) -> dict[str, Any]:
        clock = {
            **self.verdict.to_dict(),
            "acknowledgement": self.acknowledgement,
            "owner": self.owner,
        }
        data: dict[str, Any] = {self.verdict.kind: clock, "url": self.url}
        if self.previous:
            data["previous"] = self.previous.to_dict()
        if self.causes is not None:
            data["causes"] = self.causes
        if self.mail:
            data["mail"] = self.mail
        return data

    @classmethod
    def from_dict(cls, kind: str, data: dict[str, Any]) -> ClockPayload:
        model = KINDS[kind].verdict
        acknowledgement = data[kind]["acknowledgement"]
        previous = data.get("previous")
        causes = data.get("causes")
        mail = data.get("mail")
        return cls(
            verdict=model.model_validate(data[kind]),
            acknowledgement=acknowledgement and Acknowledgement.model_validate(acknowledgement),
            url=data["url"],
            previous=previous and model.model_validate(previous),
            causes=causes and [Cause.model_validate(cause) for cause in causes],
            owner=data[kind].get("owner"),
            mail=mail and CaseMail.model_validate(mail),
        )


class TextPayload(Result):
    """An alert that is not about one clock."""

    lines: list[str] = Field(description="What a person is told, one sentence or item a line.")


class Refusal(Result):
    cause: str = Field(description="Why it was refused.")
    content: str = Field(description="What was sent, as text.")


class RefusedPayload(TextPayload):
    count: int = Field(description="How many were refused.")
    refused: list[Refusal] = Field(description="The first 50, notices first.")


class DestinationPayload(TextPayload):
    destination: str = Field(description="The contact and its channel.")


class MailPayload(TextPayload):
    notice: str = Field(description="The case that the mail joined.")
    sender: str = Field(description="The mail's From header.")
    sha256: str = Field(description="The hash under which the mail is kept.")


class ShiftsPayload(TextPayload):
    count: int = Field(description="How many pairs changed for the worse.")
    shifts: list[Shift] = Field(description="The first 500.")
    boundary_count: int = Field(
        0, description="How many of our stations went over the boundary limit, or further over."
    )
    boundary: list[BoundaryShift] = Field(default_factory=list, description="The first 500.")


class FindingsPayload(TextPayload):
    count: int = Field(description="How many findings arose.")
    findings: list[Finding] = Field(description="The first 500.")


class DigestPayload(TextPayload):
    running: int = Field(description="How many of this contact's clocks are running.")
    deadlines: list[Deadline] = Field(description="The 5,000 that are due soonest.")
    checkpoint: Checkpoint = Field(description="Where the audit trail ended, signed.")


class ServicePayload(TextPayload):
    cause: str = Field(
        description=(
            "`outage` while nothing can be recorded, or what was lost: "
            "`database`, `backup`, `key`, `secrets`, `settings` or `terrain`. More may be added."
        )
    )


Payload = ClockPayload | TextPayload


class AlertType(NamedTuple):
    payload: type[TextPayload]
    when: str


# Each kind of clock has these, as in `case.opened`.
CLOCK_OCCASIONS = {
    "opened": "It was recorded, even if it has no duty, or is already overdue or closed.",
    "changed": "Its status, window, deadline, provisional state or flags changed, or who must act.",
    "approaching": "A step of the ladder was reached.",
    "unacknowledged": "Nobody has acknowledged it in time.",
    "overdue": "Its deadline has passed. Repeats until it ends.",
    "closed": "It has ended.",
}
# A case has one more.
UNREVIEWED = {"unreviewed": "It has no duty and may be ours, but nobody has looked at it."}
OTHER_ALERTS = {
    "watch.changed": AlertType(ShiftsPayload, "A modification made pairs or a boundary worse."),
    "watch.failed": AlertType(TextPayload, "The standing watch could not check some changes."),
    "finding.raised": AlertType(FindingsPayload, "A station departs from § 27.1220."),
    "mail.attached": AlertType(MailPayload, "A reply came for a case."),
    "mailbox.failing": AlertType(TextPayload, "The notice mailbox cannot be read."),
    "mailbox.recovered": AlertType(TextPayload, "The notice mailbox is being read again."),
    "mailbox.gap": AlertType(TextPayload, "Mail left the notice mailbox before it was read."),
    "event.unmatched": AlertType(TextPayload, "Events name things that are not on record."),
    "event.refused": AlertType(RefusedPayload, "What a Celery producer sent was refused."),
    "delivery.failing": AlertType(DestinationPayload, "Alerts are not reaching a destination."),
    "delivery.recovered": AlertType(DestinationPayload, "Alerts reach a destination again."),
    "service.failing": AlertType(ServicePayload, "The service is down, or has lost something."),
    "service.recovered": AlertType(ServicePayload, "That is over, or an admin has accepted it."),
    "service.repaired": AlertType(
        TextPayload, "Alerts had been missed or mistimed, and are mended."
    ),
    "terrain.failing": AlertType(ServicePayload, "Terrain files are gone or cannot be read."),
    "terrain.recovered": AlertType(ServicePayload, "They are back, or an admin has accepted it."),
    "digest.daily": AlertType(DigestPayload, "Each morning, even with nothing running."),
    "test.alert": AlertType(TextPayload, "Somebody ran `doctor --send-test`."),
}


def serialize(alert_type: str, headline: str, tier: int, payload: Payload, now: datetime) -> str:
    """An alert as it is stored. A webhook posts this text as it is, so every retry is the same."""
    data = {**payload.to_dict(), "headline": headline, "tier": tier}
    return to_json({"type": alert_type, "timestamp": now, "data": data}).decode()


def deserialize(stored: str) -> Payload:
    alert = json.loads(stored)
    if alert["type"] in OTHER_ALERTS:
        return OTHER_ALERTS[alert["type"]].payload.model_validate(alert["data"])
    kind = alert["type"].partition(".")[0]
    return ClockPayload.from_dict(kind, alert["data"])
