"""A sector, as a station's events give it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from models.events import fields as f
from models.events.schemas.base import Strict
from rules.network.spectrum import of_channels, span
from rules.network.stations import Sector


class SectorChange(Strict):
    """A change to one sector. Only the fields given change, and null clears one."""

    sector: f.Name = Field(description="The sector's name, which is unique within its station.")
    channels: f.Channels | None = Field(
        None, description="The channels that it uses. Give these, or `low_mhz` and `high_mhz`."
    )
    low_mhz: f.Frequency | None = Field(None, description="The lower edge of its spectrum.")
    high_mhz: f.Frequency | None = Field(None, description="The upper edge of its spectrum.")
    eirp_dbm: f.Power | None = Field(None, description="Its whole EIRP, at the beam's peak.")
    azimuth_deg: f.Azimuth | None = Field(
        None, description="Clockwise from true north. Leave out for an omnidirectional antenna."
    )
    beamwidth_deg: f.Beamwidth | None = Field(None, description="Horizontal; 65 unless given.")
    downtilt_deg: f.Tilt | None = Field(None, description="Below the horizon; 0 unless given.")
    pattern: f.Name | None = Field(None, description="The name of its antenna pattern.")
    height_m: f.Height | None = Field(
        None, description="Its antenna above ground, if that is not the station's `height_m`."
    )
    modulation: Literal["digital", "analog"] | None = Field(
        None, description="`digital` unless given."
    )
    joint_with: f.Names | None = Field(
        None, description="The licensees with whom it uses spectrum beyond its own license."
    )
    peak_dbm_per_100khz: f.Power | None = Field(None, description="Its highest EIRP in 100 kHz.")
    edge_dbm_per_mhz: f.Power | None = Field(None, description="Its emission at the channel edge.")
    gain_dbi: f.Gain | None = Field(
        None, description="Its antenna's peak gain, for predicted levels only; 17 unless given."
    )
    removed: bool = Field(False, description="True to drop the sector.")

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
    """A sector as it is registered, which must have its spectrum."""

    removed: Literal[False] = Field(False, description="Only a modification can drop a sector.")

    @model_validator(mode="after")
    def _has_spectrum(self) -> Self:
        if not self.channels and not self.low_mhz:
            raise ValueError("a sector needs channels, or low_mhz and high_mhz")
        return self


SPECTRUM_FIELDS = frozenset({"channels", "low_mhz", "high_mhz"})
# The fields that a `Sector` has under the same name.
SECTOR_FIELDS = SectorChange.model_fields.keys() - SPECTRUM_FIELDS - {"sector", "removed"}


def change_sectors(
    sectors: tuple[Sector, ...] | None, changes: Iterable[SectorChange]
) -> tuple[Sector, ...] | None:
    """A station's sectors after these changes, which are matched to them by name."""
    by_name = {sector.name: sector for sector in sectors or ()}
    for change in changes:
        name = change.sector
        if change.removed:
            by_name.pop(name, None)
        elif name in by_name:
            by_name[name] = replace(by_name[name], **_sector_fields(change))
        else:
            by_name[name] = Sector(name, **_sector_fields(change))
    # Sectors that were never described stay unknown, which is not the same as none.
    if sectors is None and not by_name:
        return None
    return tuple(by_name.values())


def _sector_fields(change: SectorChange) -> dict[str, Any]:
    given = change.model_fields_set
    fields = {field: getattr(change, field) for field in given & SECTOR_FIELDS}
    # A default is stored as None, so that restating it is no change to the sector.
    if "joint_with" in fields:
        fields["joint_with"] = tuple(change.joint_with or ()) or None
    if fields.get("modulation") == "digital":
        fields["modulation"] = None
    if change.channels:
        fields["spectrum"] = of_channels(tuple(change.channels))
    elif change.low_mhz and change.high_mhz:
        fields["spectrum"] = span(change.low_mhz, change.high_mhz)
    elif given & SPECTRUM_FIELDS:
        fields["spectrum"] = None
    return fields
