"""Transmission standards, § 27.1220, with the limits of § 27.50(h) and § 27.53(m)(2)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from rules.antennas import DEFAULT_BEAMWIDTH_DEG, decibels, milliwatts
from rules.facts import Facts
from rules.spectrum import (
    BAND,
    CHANNEL_MHZ,
    CHANNELS,
    MIDDLE_BAND,
    WIDE_CHANNEL_MHZ,
    Spectrum,
    by_channel,
    share,
)
from rules.stations import Sector, Station
from rules.verdicts import Finding

BASE_EIRP_DBM = 63  # 33 dBW, § 27.50(h)(1)
DENSITY_BANDWIDTH_MHZ = 0.1  # § 27.50(h)(4)
EDGE_LIMIT_DBM = -13  # 43 + 10 log P, § 27.53(m)(2)


class _Beam(NamedTuple):
    """The sectors that point one way in one channel, and their joint limit."""

    channel: str
    sectors: list[Sector]
    limit_dbm: float

    @property
    def density_limit_dbm(self) -> float:
        return self.limit_dbm - decibels(CHANNELS[self.channel].width_mhz / DENSITY_BANDWIDTH_MHZ)


def find_all(facts: Facts, now: datetime, stations: Iterable[str] | None = None) -> list[Finding]:
    """Findings on each of our operating stations as it stands."""
    names = sorted(facts.stations if stations is None else stations)
    states = (facts.history(name).at(now) for name in names)
    ours = (each for each in states if facts.is_ours(each.licensee) and not each.retired)
    return [finding for station in ours for finding in _check(station, facts, now)]


def _check(station: Station, facts: Facts, now: datetime) -> Iterator[Finding]:
    name, area = station.name or "", facts.area(station.area, now)
    sectors = [sector for sector in station.sectors or () if sector.spectrum]
    beams = list(_beams(sectors))
    for sector in sectors:
        for code, text in _check_sector(sector, area.authorized if area else None):
            yield Finding(
                station=name, code=code, sector=sector.name, text=f"Sector {sector.name} {text}"
            )
        yield from _check_density(name, sector, beams)
    yield from _check_power(name, beams)


def _check_sector(sector: Sector, authorized: Spectrum | None) -> Iterator[tuple[str, str]]:
    spectrum, edge = sector.spectrum or Spectrum(), sector.edge_dbm_per_mhz
    wide = authorized is not None and not spectrum.within(authorized)
    parts = by_channel(spectrum)
    subchannel = bool(parts) and not any(part == CHANNELS[name] for name, part in parts)
    if not spectrum.within(BAND):
        yield "outside_authorized_band", f"uses {spectrum}, which leaves {BAND}."
    elif wide and not sector.joint_with:
        text = (
            f"uses {spectrum}, beyond its area's {authorized}, and names no licensee "
            "that it operates jointly with (§ 27.1220)."
        )
        yield "outside_authorized_band", text
    if (wide or subchannel) and sector.modulation == "analog":
        use = "more than the authorized bandwidth" if wide else "part of a channel"
        text = f"is analog, but using {use} needs digital modulation (§ 27.1220)."
        yield "digital_required", text
    if edge is not None and edge > EDGE_LIMIT_DBM:
        text = f"emits {edge:g} dBm/MHz at its edge, over {EDGE_LIMIT_DBM} (§ 27.53(m)(2))."
        yield "edge_emission_over_limit", text
    if wide and edge is None:
        text = (
            "uses more than the authorized bandwidth, but its emission at the channel edges "
            "is not on file (§ 27.1220)."
        )
        yield "edge_emission_unknown", text


def _beams(sectors: list[Sector]) -> Iterator[_Beam]:
    used = Spectrum.of(part for sector in sectors for part in sector.spectrum or ())
    for name, _ in by_channel(used):
        present = [sector for sector in sectors if sector.may_use(CHANNELS[name])]
        for azimuth in dict.fromkeys(map(_azimuth, present)):
            sharing = [sector for sector in present if _azimuth(sector) in (None, azimuth)]
            yield _Beam(name, sharing, _limit_dbm(CHANNELS[name], max(map(_beamwidth, sharing))))


def _azimuth(sector: Sector) -> float | None:
    return None if sector.azimuth_deg is None else sector.azimuth_deg % 360


def _beamwidth(sector: Sector) -> float:
    return 360 if sector.azimuth_deg is None else sector.beamwidth_deg or DEFAULT_BEAMWIDTH_DEG


def _limit_dbm(channel: Spectrum, beamwidth_deg: float) -> float:
    reference_mhz = WIDE_CHANNEL_MHZ if channel.within(MIDDLE_BAND) else CHANNEL_MHZ
    return (
        BASE_EIRP_DBM + decibels(channel.width_mhz / reference_mhz) + decibels(360 / beamwidth_deg)
    )


def _check_power(station: str, beams: list[_Beam]) -> Iterator[Finding]:
    worst: dict[str, float] = {}
    for beam in beams:
        power = sum(
            milliwatts(sector.eirp_dbm) * share(sector.spectrum, CHANNELS[beam.channel])
            for sector in beam.sectors
            if sector.eirp_dbm is not None and sector.spectrum
        )
        excess = round(decibels(power) - beam.limit_dbm, 6)
        if excess > worst.get(beam.channel, 0):
            worst[beam.channel] = excess
    for channel, excess in worst.items():
        yield Finding(
            station=station,
            code="power_over_limit",
            channel=channel,
            excess_db=round(excess, 3),
            text=f"EIRP in channel {channel} is {excess:.2f} dB over the limit of § 27.50(h)(1).",
        )


def _check_density(station: str, sector: Sector, beams: list[_Beam]) -> Iterator[Finding]:
    if sector.peak_dbm_per_100khz is None:
        return
    limits = {beam.channel: beam.density_limit_dbm for beam in beams if sector in beam.sectors}
    if not limits:
        return
    channel = min(limits, key=lambda name: round(limits[name], 6))
    excess = round(sector.peak_dbm_per_100khz - limits[channel], 6)
    if excess > 0:
        yield Finding(
            station=station,
            code="density_over_limit",
            sector=sector.name,
            channel=channel,
            excess_db=round(excess, 3),
            text=(
                f"Sector {sector.name} peaks {excess:.2f} dB over the limit of "
                f"{limits[channel]:.1f} dBm in 100 kHz (§ 27.50(h)(4))."
            ),
        )
