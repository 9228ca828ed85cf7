"""The events of a documented complaint of adjacent-channel interference, § 27.53(m)(2)."""

from __future__ import annotations

from datetime import datetime, tzinfo
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from models.events import fields as f
from models.events.schemas.base import BOTH_STATIONS, Event, require_distinct
from rules.complaints import Attenuation, Complaint, Resolution
from rules.facts import Facts


class ComplaintEvent(Event):
    about = ("complaint", "complaint")

    complaint: f.Name = Field(description="The complaint's name.")
    at: f.Moment = Field(description="When it happened.")


class ComplaintReceived(ComplaintEvent):
    """A documented complaint of adjacent-channel interference, which starts a clock."""

    sentence = "complaint {complaint} was received"
    opens = True
    refers_to: ClassVar = BOTH_STATIONS

    type: Literal["complaint.received"]
    interferer: f.Name = Field(description="The station that it complains of.")
    victim: f.Name = Field(description="The complainant's station.")
    victim_is: Literal["pre-existing", "new"] = Field(
        description="Whether the victim was there first, or is itself new or modified."
    )

    @model_validator(mode="after")
    def _two_stations(self) -> Self:
        require_distinct("victim", self.interferer, self.victim)
        return self

    def apply(self, facts: Facts, at: datetime, zone: tzinfo) -> None:
        victim_is_new = self.victim_is == "new"
        facts.add(Complaint(self.complaint, at, self.interferer, self.victim, victim_is_new))


class ComplaintAttenuated(ComplaintEvent):
    """One of a complaint's two stations attenuated its emissions."""

    sentence = "station {station} attenuated for complaint {complaint}"

    type: Literal["complaint.attenuated"]
    station: f.Name = Field(description="The station that attenuated.")

    def apply(self, facts: Facts, at: datetime, zone: tzinfo) -> None:
        facts.add(Attenuation(self.complaint, at, self.station))


class ComplaintResolved(ComplaintEvent):
    """The parties settled a complaint between themselves."""

    sentence = "complaint {complaint} was resolved"

    type: Literal["complaint.resolved"]

    def apply(self, facts: Facts, at: datetime, zone: tzinfo) -> None:
        facts.add(Resolution(self.complaint, at))


EVENTS = (ComplaintReceived, ComplaintAttenuated, ComplaintResolved)
