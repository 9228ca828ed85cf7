"""The events that define licensees, service areas and antenna patterns."""

from __future__ import annotations

from datetime import datetime, tzinfo
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Literal

from pydantic import Field

from models.events import fields as f
from models.events.schemas.base import Event
from rules.facts import Area, Facts, Licensee
from rules.network.antennas import Pattern
from rules.network.spectrum import of_channels
from rules.network.timeline import Timeline

if TYPE_CHECKING:
    from rules.network.geometry import Boundary


class LicenseeDefined(Event):
    """A licensee: one of ours, or a neighbor."""

    about = ("licensee", "licensee")
    sentence = "licensee {licensee} was defined"

    type: Literal["licensee.defined"]
    licensee: f.Name = Field(description="The name by which other events refer to it.")
    name: f.Name | None = Field(None, description="Its full name.")
    ours: bool = Field(False, description="Whether we answer for its deadlines.")
    frn: f.Frn | None = Field(None, description="Its FCC Registration Number: ten digits, as text.")
    email: f.Email | None = Field(None, description="Where to write to it by email.")
    phone: f.Name | None = Field(None, description="Its telephone number.")
    address: f.Text | None = Field(None, description="Its postal address.")

    def apply(self, facts: Facts, at: datetime, zone: tzinfo) -> None:
        facts.licensees[self.licensee] = Licensee(
            name=self.licensee,
            ours=self.ours,
            full_name=self.name,
            frn=self.frn,
            email=self.email,
            phone=self.phone,
            address=self.address,
        )


class AreaDefined(Event):
    """A license's service area, or a change to it."""

    about = ("area", "area")
    sentence = "area {area} of {licensee} was defined"
    refers_to: ClassVar = {"licensee": "licensee"}

    type: Literal["area.defined"]
    area: f.Name = Field(description="The area's name.")
    licensee: f.Name = Field(description="The licensee that holds the license.")
    geometry: f.Geometry = Field(description="Its boundary: a GeoJSON Polygon or MultiPolygon.")
    channels: f.Channels | None = Field(None, description="The channels that are authorized.")
    at: f.Moment | None = Field(
        None, description="When it changed. Without this, it holds from the beginning."
    )
    estimated: bool = Field(False, description="Whether the boundary is only an estimate.")
    call_sign: f.Name | None = Field(None, description="The license's call sign.")

    @cached_property
    def boundary(self) -> Boundary:
        from rules.network.geometry import Boundary

        return Boundary(self.geometry)

    def apply(self, facts: Facts, at: datetime, zone: tzinfo) -> None:
        area = Area(
            name=self.area,
            licensee=self.licensee,
            boundary=self.boundary,
            authorized=of_channels(tuple(self.channels)) if self.channels else None,
            estimated=self.estimated,
            call_sign=self.call_sign,
        )
        facts.areas.setdefault(self.area, Timeline([None])).add(at, area)


class PatternDefined(Event):
    """An antenna's pattern, which sectors can name."""

    about = ("pattern", "pattern")
    sentence = "antenna pattern {pattern} was defined"

    type: Literal["pattern.defined"]
    pattern: f.Name = Field(description="The pattern's name.")
    horizontal_db: f.Losses = Field(description="The loss at each degree, clockwise from the beam.")
    vertical_db: f.Losses = Field(description="The loss at each degree, down from the horizon.")

    def apply(self, facts: Facts, at: datetime, zone: tzinfo) -> None:
        facts.patterns[self.pattern] = Pattern(self.horizontal_db, self.vertical_db)


EVENTS = (LicenseeDefined, AreaDefined, PatternDefined)
