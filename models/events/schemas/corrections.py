"""The events that are about other events."""

from __future__ import annotations

from datetime import datetime, tzinfo
from typing import Literal

from pydantic import Field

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


EVENTS = (EventVoided,)
