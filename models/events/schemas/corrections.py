"""The events that are about other events."""

from __future__ import annotations

from datetime import datetime, tzinfo
from typing import Literal, Self

from pydantic import Field, model_validator

from models.events import fields as f
from models.events.schemas.base import Event
from rules.facts import Facts


class EventVoided(Event):
    """An event was a mistake. It stops counting, but stays on record."""

    about = ("event", "supersedes")
    sentence = "event {supersedes} was voided"

    type: Literal["event.voided"]
    supersedes: f.Name = Field(description="The `id` of the event to void.")

    def apply(self, facts: Facts, at: datetime, zone: tzinfo) -> None:
        """It adds nothing. What it voids is left out before the facts are built."""


class EventConfirmed(Event):
    """A person checked an event and found it true, which ends every doubt about it."""

    about = ("event", "event")
    sentence = "event {event} was confirmed"

    type: Literal["event.confirmed"]
    event: f.Name = Field(description="The `id` of the event that is true as it stands.")

    @model_validator(mode="after")
    def _confirms_another(self) -> Self:
        if self.event == self.id:
            raise ValueError("event: an event cannot confirm itself")
        if self.event == self.supersedes:
            raise ValueError("supersedes: that would cancel the event that this confirms")
        return self

    def apply(self, facts: Facts, at: datetime, zone: tzinfo) -> None:
        facts.confirmed.add(self.event)


EVENTS = (EventVoided, EventConfirmed)
