"""The events of a request for station information, § 27.1221(f)."""

from __future__ import annotations

from datetime import datetime, tzinfo
from typing import ClassVar, Literal

from pydantic import Field

from models.events import fields as f
from models.events.schemas.base import BOTH_LICENSEES, Event
from rules.facts import Facts
from rules.requests import Answer, Request


class RequestEvent(Event):
    about = ("request", "request")

    request: f.Name = Field(description="The request's name.")
    at: f.Moment = Field(description="When it happened.")


class RequestReceived(RequestEvent):
    """One licensee asked another about its base stations, which starts a clock of 30 days."""

    sentence = "information request {request} was received"
    opens = True
    refers_to: ClassVar = BOTH_LICENSEES | {"area": "area"}

    type: Literal["request.received"]
    sender: f.Name = Field(alias="from", description="The licensee that asks.")
    recipient: f.Name = Field(alias="to", description="The licensee that must answer.")
    area: f.Name = Field(description="The service area that is asked about.")

    def apply(self, facts: Facts, at: datetime, zone: tzinfo) -> None:
        facts.add(Request(self.request, at, self.sender, self.recipient, self.area))


class RequestAnswered(RequestEvent):
    """The answer to a request was sent."""

    sentence = "information request {request} was answered"

    type: Literal["request.answered"]

    def apply(self, facts: Facts, at: datetime, zone: tzinfo) -> None:
        facts.add(Answer(self.request, at))


EVENTS = (RequestReceived, RequestAnswered)
