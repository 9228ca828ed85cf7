"""The events of a notice of interference, § 27.1221(c)."""

from __future__ import annotations

from datetime import datetime, tzinfo
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from models.events import fields as f
from models.events.schemas.base import BOTH_LICENSEES, BOTH_STATIONS, Event, require_distinct
from rules.cases.notices import Measurement, Notice, Withdrawal
from rules.facts import Facts

_LEVEL = "The interfering signal's level at the victim's receiver."
_BANDWIDTH = "The bandwidth in which the level was measured; 5.5 unless given."


class CaseEvent(Event):
    about = ("case", "notice")

    notice: f.Name = Field(description="The notice's name, which is its case's too.")
    at: f.Moment = Field(description="When it happened.")


class NoticeReceived(CaseEvent):
    """A notice of interference, which opens a case."""

    sentence = "notice {notice} was received"
    opens = True
    refers_to: ClassVar = BOTH_STATIONS | BOTH_LICENSEES

    type: Literal["notice.received"]
    at: f.Moment = Field(description="When the interferer's licensee received it.")
    interferer: f.Name | None = Field(None, description="The station that it complains of.")
    victim: f.Name | None = Field(None, description="The station that suffers the interference.")
    level_dbm: f.Level | None = Field(None, description=_LEVEL)
    bandwidth_mhz: f.Bandwidth | None = Field(None, description=_BANDWIDTH)
    sender: f.Name | None = Field(None, alias="from", description="The licensee that sent it.")
    recipient: f.Name | None = Field(None, alias="to", description="The licensee that received it.")

    @model_validator(mode="after")
    def _two_stations(self) -> Self:
        require_distinct("victim", self.interferer, self.victim)
        return self

    def apply(self, facts: Facts, at: datetime, zone: tzinfo) -> None:
        notice = Notice(
            name=self.notice,
            at=at,
            time_assumed=not isinstance(self.at, datetime),
            interferer=self.interferer,
            victim=self.victim,
            level_dbm=self.level_dbm,
            bandwidth_mhz=self.bandwidth_mhz,
            sender=self.sender,
            recipient=self.recipient,
            event=self.id,
        )
        facts.add(notice)


class NoticeWithdrawn(CaseEvent):
    """The sender took a notice back."""

    sentence = "notice {notice} was withdrawn"

    type: Literal["notice.withdrawn"]

    def apply(self, facts: Facts, at: datetime, zone: tzinfo) -> None:
        facts.add(Withdrawal(self.notice, at, event=self.id))


class MeasurementRecorded(CaseEvent):
    """The interfering signal was measured. A level at or under the limit remedies the case."""

    sentence = "a level was measured for notice {notice}"

    type: Literal["measurement.recorded"]
    level_dbm: f.Level = Field(description=_LEVEL)
    bandwidth_mhz: f.Bandwidth | None = Field(None, description=_BANDWIDTH)

    def apply(self, facts: Facts, at: datetime, zone: tzinfo) -> None:
        facts.add(Measurement(self.notice, at, self.level_dbm, self.bandwidth_mhz, event=self.id))


EVENTS = (NoticeReceived, NoticeWithdrawn, MeasurementRecorded)
