"""The events: everything that remedyclock is ever told."""

from __future__ import annotations

import json
from datetime import date, datetime
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from models import limits, subjects
from models.events import fields as f
from rules.geometry import Boundary

_STATIONS = {"interferer": "station", "victim": "station"}
_LICENSEES = {"sender": "licensee", "recipient": "licensee"}


class Strict(BaseModel):
    # Built on first use, since most processes never meet most types.
    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, frozen=True, defer_build=True
    )


class SectorChange(Strict):
    """Only the fields given change, and null clears one."""

    sector: f.Name
    channels: f.Channels | None = None
    low_mhz: f.Frequency | None = None
    high_mhz: f.Frequency | None = None
    eirp_dbm: f.Power | None = None
    azimuth_deg: f.Azimuth | None = None
    beamwidth_deg: f.Beamwidth | None = None
    downtilt_deg: f.Tilt | None = None
    pattern: f.Name | None = None
    height_m: f.Height | None = None
    modulation: Literal["digital", "analog"] | None = None
    joint_with: f.Names | None = None
    peak_dbm_per_100khz: f.Power | None = None
    edge_dbm_per_mhz: f.Power | None = None
    removed: bool = False

    @model_validator(mode="after")
    def _one_spectrum(self) -> Self:
        if (self.low_mhz is None) != (self.high_mhz is None):
            raise ValueError("low_mhz and high_mhz must be given together")
        if self.low_mhz and self.channels:
            raise ValueError("give channels, or low_mhz and high_mhz, but not both")
        if self.low_mhz and self.high_mhz and self.high_mhz - self.low_mhz < 0.001:
            raise ValueError("low_mhz must be below high_mhz")
        return self


class SectorDefinition(SectorChange):
    """A sector as it is registered: with its spectrum."""

    removed: Literal[False] = False

    @model_validator(mode="after")
    def _has_spectrum(self) -> Self:
        if not self.channels and not self.low_mhz:
            raise ValueError("a sector needs channels, or low_mhz and high_mhz")
        return self


class Event(Strict):
    """`about` is the kind of subject, and the field that names it."""

    about: ClassVar[tuple[str, str]]
    # A subject has at most one such event that counts.
    opens: ClassVar[bool] = False
    # The fields that name other subjects on which a decision depends, and their kinds.
    refers_to: ClassVar[dict[str, str]] = {}

    id: f.Name
    type: str
    note: f.Text | None = None
    source: f.Text | None = None
    supersedes: f.Name | None = None

    @property
    def subject(self) -> str:
        kind, field = self.about
        return subjects.key(kind, getattr(self, field))

    @property
    def happened(self) -> datetime | date | None:
        return getattr(self, "at", None)

    def references(self) -> set[str]:
        named = ((kind, getattr(self, field)) for field, kind in self.refers_to.items())
        return {subjects.key(kind, name) for kind, name in named if name}

    def content(self) -> dict[str, Any]:
        """Equal for two events that say the same thing, however they were written."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True)

    def to_json(self) -> str:
        return canonical_json(self.content())

    @model_validator(mode="after")
    def _corrects_another(self) -> Self:
        if self.supersedes == self.id:
            raise ValueError("supersedes: an event cannot supersede itself")
        return self


class LicenseeDefined(Event):
    about = ("licensee", "licensee")

    type: Literal["licensee.defined"]
    licensee: f.Name
    name: f.Name | None = None
    ours: bool = False


class AreaDefined(Event):
    about = ("area", "area")

    type: Literal["area.defined"]
    area: f.Name
    licensee: f.Name
    geometry: f.Geometry
    channels: f.Channels | None = None
    at: f.Moment | None = None
    estimated: bool = False

    @cached_property
    def boundary(self) -> Boundary:
        return Boundary(self.geometry)


class PatternDefined(Event):
    about = ("pattern", "pattern")

    type: Literal["pattern.defined"]
    pattern: f.Name
    horizontal_db: f.Losses
    vertical_db: f.Losses


class StationEvent(Event):
    about = ("station", "station")

    station: f.Name


class StationDescription(StationEvent):
    refers_to: ClassVar = {"licensee": "licensee", "area": "area"}

    licensee: f.Name | None = None
    area: f.Name | None = None
    lat: f.Latitude | None = None
    lon: f.Longitude | None = None
    ground_m: f.Ground | None = None
    height_m: f.Height | None = None
    rx_height_m: f.Height | None = None

    def references(self) -> set[str]:
        patterns = (sector.pattern for sector in getattr(self, "sectors", None) or ())
        return super().references() | {subjects.key("pattern", name) for name in patterns if name}

    @field_validator("sectors", check_fields=False)
    @classmethod
    def _distinct_sectors(cls, sectors: list[SectorChange] | None) -> list[SectorChange] | None:
        names = [each.sector for each in sectors or ()]
        if len(set(names)) < len(names):
            raise ValueError(f"sector {max(names, key=names.count)} is listed twice")
        return sectors


class StationRegistered(StationDescription):
    opens = True

    type: Literal["station.registered"]
    licensee: f.Name
    commenced: f.Day | None = None
    sectors: Annotated[list[SectorDefinition], Field(max_length=limits.SECTORS)] | None = None


class StationModified(StationDescription):
    type: Literal["station.modified"]
    at: f.Moment
    sectors: Annotated[list[SectorChange], Field(max_length=limits.SECTORS)] | None = None


class StationRetired(StationEvent):
    type: Literal["station.retired"]
    at: f.Moment


class CaseEvent(Event):
    about = ("case", "notice")

    notice: f.Name
    at: f.Moment


class NoticeReceived(CaseEvent):
    opens = True
    refers_to: ClassVar = _STATIONS | _LICENSEES

    type: Literal["notice.received"]
    interferer: f.Name | None = None
    victim: f.Name | None = None
    level_dbm: f.Level | None = None
    bandwidth_mhz: f.Bandwidth | None = None
    sender: f.Name | None = Field(None, alias="from")
    recipient: f.Name | None = Field(None, alias="to")

    @model_validator(mode="after")
    def _two_stations(self) -> Self:
        _require_distinct("victim", self.interferer, self.victim)
        return self


class NoticeWithdrawn(CaseEvent):
    type: Literal["notice.withdrawn"]


class MeasurementRecorded(CaseEvent):
    type: Literal["measurement.recorded"]
    level_dbm: f.Level
    bandwidth_mhz: f.Bandwidth | None = None


class AgreementRecorded(Event):
    type: Literal["agreement.recorded"]
    at: f.Moment
    licensees: Annotated[list[f.Name], Field(min_length=2, max_length=2)]
    stations: Annotated[list[f.Name], Field(min_length=2, max_length=limits.LIST_LENGTH)] | None = (
        None
    )
    excuses: f.Name | None = None
    until: f.Moment | None = None
    waives: bool | None = None
    limit_dbm: f.Level | None = None
    window_hours: f.Hours | None = None

    @property
    def subject(self) -> str:
        return subjects.agreements_between(*self.licensees)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        _require_distinct("licensees", *self.licensees)
        if self.waives is None and self.limit_dbm is None and self.window_hours is None:
            raise ValueError("an agreement needs waives, limit_dbm or window_hours")
        if self.excuses and self.excuses not in self.licensees:
            raise ValueError("excuses: must be one of the two licensees")
        return self


class RequestEvent(Event):
    about = ("request", "request")

    request: f.Name
    at: f.Moment


class RequestReceived(RequestEvent):
    opens = True
    refers_to: ClassVar = _LICENSEES | {"area": "area"}

    type: Literal["request.received"]
    sender: f.Name = Field(alias="from")
    recipient: f.Name = Field(alias="to")
    area: f.Name


class RequestAnswered(RequestEvent):
    type: Literal["request.answered"]


class ComplaintEvent(Event):
    about = ("complaint", "complaint")

    complaint: f.Name
    at: f.Moment


class ComplaintReceived(ComplaintEvent):
    opens = True
    refers_to: ClassVar = _STATIONS

    type: Literal["complaint.received"]
    interferer: f.Name
    victim: f.Name
    victim_is: Literal["pre-existing", "new"]

    @model_validator(mode="after")
    def _two_stations(self) -> Self:
        _require_distinct("victim", self.interferer, self.victim)
        return self


class ComplaintAttenuated(ComplaintEvent):
    type: Literal["complaint.attenuated"]
    station: f.Name


class ComplaintResolved(ComplaintEvent):
    type: Literal["complaint.resolved"]


class EventVoided(Event):
    about = ("event", "supersedes")

    type: Literal["event.voided"]
    supersedes: f.Name


AnyEvent = (
    LicenseeDefined
    | AreaDefined
    | PatternDefined
    | StationRegistered
    | StationModified
    | StationRetired
    | NoticeReceived
    | NoticeWithdrawn
    | MeasurementRecorded
    | AgreementRecorded
    | RequestReceived
    | RequestAnswered
    | ComplaintReceived
    | ComplaintAttenuated
    | ComplaintResolved
    | EventVoided
)

EVENT_TYPES: dict[str, type[Event]] = {
    get_args(model.model_fields["type"].annotation)[0]: model for model in get_args(AnyEvent)
}

canonical_json = json.JSONEncoder(sort_keys=True, separators=(",", ":"), ensure_ascii=False).encode


def _require_distinct(field: str, one: str | None, other: str | None) -> None:
    if one is not None and one == other:
        raise ValueError(f"{field}: {one} is named on both sides")
