"""The events of a base station's life."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime, tzinfo
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from models import limits, subjects
from models.events import fields as f
from models.events.schemas.base import Event
from models.events.schemas.sectors import SectorChange, SectorDefinition, change_sectors
from rules.facts import Facts
from rules.network.stations import Station
from rules.network.timeline import Timeline

# The fields that a `Station` has under the same name, and that change independently.
SITE_FIELDS = frozenset({"licensee", "area", "lat", "lon", "ground_m", "height_m", "rx_height_m"})

_OPERATOR = "The licensee that operates it, and so owes any fix."


class StationEvent(Event):
    about = ("station", "station")

    station: f.Name = Field(description="The station's name.")


class StationDescription(StationEvent):
    """What a registration and a modification have in common."""

    refers_to: ClassVar = {"licensee": "licensee", "area": "area"}

    licensee: f.Name | None = Field(None, description=_OPERATOR)
    area: f.Name | None = Field(None, description="Its service area, on every channel.")
    areas: f.SomeNames | None = Field(
        None,
        description=(
            "Its service areas, in place of `area`. Giving either replaces the other. "
            "On each channel it has the first of these that is licensed for the channel."
        ),
    )
    lat: f.Latitude | None = Field(None, description="Its latitude, in degrees north.")
    lon: f.Longitude | None = Field(None, description="Its longitude. West is negative.")
    ground_m: f.Ground | None = Field(
        None, description="The surveyed ground above sea level. Without it, the terrain is used."
    )
    height_m: f.Height | None = Field(None, description="The antenna's centerline above ground.")
    rx_height_m: f.Height | None = Field(
        None, description="The receiving antenna above ground, if it is a separate one."
    )

    def references(self) -> set[str]:
        found = super().references()
        for area in self.areas or ():
            found.add(subjects.key("area", area))
        for sector in getattr(self, "sectors", None) or ():
            if sector.pattern:
                found.add(subjects.key("pattern", sector.pattern))
        return found

    def _distinct_areas(self) -> tuple[str, ...] | None:
        if self.areas is None:
            return None
        return tuple(dict.fromkeys(self.areas))

    @model_validator(mode="after")
    def _area_or_areas(self) -> Self:
        if self.area and self.areas:
            raise ValueError("areas: give area or areas, but not both")
        return self

    @field_validator("sectors", check_fields=False)
    @classmethod
    def _distinct_sectors(cls, sectors: list[SectorChange] | None) -> list[SectorChange] | None:
        names = [each.sector for each in sectors or ()]
        if len(set(names)) < len(names):
            raise ValueError(f"sector {max(names, key=names.count)} is listed twice")
        return sectors


class StationRegistered(StationDescription):
    """A base station, as it was from the beginning up to its first modification."""

    sentence = "station {station} was registered"
    opens = True

    type: Literal["station.registered"]
    licensee: f.Name = Field(description=_OPERATOR)
    commenced: f.Day | None = Field(None, description="The day on which it began to operate.")
    sectors: Annotated[list[SectorDefinition], Field(max_length=limits.SECTORS)] | None = Field(
        None, description="Its sectors. Without them, its spectrum is unknown."
    )

    def apply(self, facts: Facts, at: datetime, zone: tzinfo) -> None:
        site = {field: getattr(self, field) for field in SITE_FIELDS}
        station = Station(
            self.station,
            commenced=self.commenced,
            sectors=change_sectors(None, self.sectors or []),
            areas=self._distinct_areas(),
            located_by=self.id,
            location_confirmed=self.id in facts.confirmed,
            **site,
        )
        facts.stations[self.station] = Timeline([station])


class StationModified(StationDescription):
    """A change to a station. Only the fields given change, and null clears one."""

    sentence = "station {station} was modified"

    type: Literal["station.modified"]
    at: f.Moment = Field(description="When the change was made.")
    sectors: Annotated[list[SectorChange], Field(max_length=limits.SECTORS)] | None = Field(
        None, description="The sectors that changed, matched by name. A new name adds one."
    )

    def apply(self, facts: Facts, at: datetime, zone: tzinfo) -> None:
        # A change counts only once its station is registered.
        if history := facts.stations.get(self.station):
            history.add(at, self._modify(history.states[-1], facts))

    def _modify(self, station: Station, facts: Facts) -> Station:
        given = self.model_fields_set
        changes = {field: getattr(self, field) for field in given & SITE_FIELDS}
        if "area" in given or "areas" in given:
            changes["area"] = self.area
            changes["areas"] = self._distinct_areas()
        lat = changes.get("lat", station.lat)
        lon = changes.get("lon", station.lon)
        if (lat, lon) != (station.lat, station.lon):
            # The old survey was of another place.
            changes.setdefault("ground_m", None)
        if "lat" in given or "lon" in given:
            changes["located_by"] = self.id
            changes["location_confirmed"] = self.id in facts.confirmed
        if self.sectors is not None:
            changes["sectors"] = change_sectors(station.sectors, self.sectors)
        elif "sectors" in given:
            changes["sectors"] = None
        return replace(station, **changes)


class StationRetired(StationEvent):
    """A station went off the air for good."""

    sentence = "station {station} was retired"

    type: Literal["station.retired"]
    at: f.Moment = Field(description="When it stopped operating.")

    def apply(self, facts: Facts, at: datetime, zone: tzinfo) -> None:
        if history := facts.stations.get(self.station):
            history.add(at, replace(history.states[-1], retired=True))


EVENTS = (StationRegistered, StationModified, StationRetired)
