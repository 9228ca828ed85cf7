"""Transmission standards, § 27.1220, with the limits of § 27.50(h) and § 27.53(m)(2)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import chain
from typing import NamedTuple

from rules.areas import authorized_spectrum
from rules.facts import Facts
from rules.network.antennas import DEFAULT_BEAMWIDTH_DEG, decibels, milliwatts
from rules.network.spectrum import (
    BAND,
    CHANNEL_MHZ,
    CHANNELS,
    MIDDLE_BAND,
    WIDE_CHANNEL_MHZ,
    Spectrum,
    by_channel,
    share,
)
from rules.network.stations import Sector, Station
from rules.verdicts import Finding

BASE_EIRP_DBM = 63  # 33 dBW, § 27.50(h)(1)
DENSITY_BANDWIDTH_MHZ = 0.1  # § 27.50(h)(4)
EDGE_LIMIT_DBM = -13  # 43 + 10 log P, § 27.53(m)(2)
# Rounding keeps floating-point error from putting a station that is at its limit over it.
_DB_DECIMALS = 6


class _Beam(NamedTuple):
    """The sectors that point one way in one channel, and their joint limit."""

    channel: str
    sectors: list[Sector]
    limit_dbm: float

    @property
    def eirp_dbm(self) -> float:
        """The power that the sectors put into this channel together."""
        total_mw = 0.0
        for sector in self.sectors:
            if sector.eirp_dbm is not None and sector.spectrum:
                in_channel = share(sector.spectrum, CHANNELS[self.channel])
                total_mw += milliwatts(sector.eirp_dbm) * in_channel
        return decibels(total_mw)

    @property
    def density_limit_dbm(self) -> float:
        """The limit in 100 kHz: the channel's limit, spread evenly across it."""
        return self.limit_dbm - decibels(CHANNELS[self.channel].width_mhz / DENSITY_BANDWIDTH_MHZ)


def find_all(facts: Facts, now: datetime, stations: Iterable[str] | None = None) -> list[Finding]:
    """Check our operating stations as they stand at `now`: all of them, or those named."""
    if stations is None:
        stations = facts.stations
    findings: list[Finding] = []
    for name in sorted(stations):
        station = facts.history(name).at(now)
        if facts.is_ours(station.licensee) and not station.retired:
            findings.extend(_check_station(station, facts, now))
    return findings


def _check_station(station: Station, facts: Facts, now: datetime) -> Iterator[Finding]:
    name = station.name or ""
    authorized = authorized_spectrum(station, facts, now)
    sectors = [sector for sector in station.sectors or () if sector.spectrum]
    beams = list(_beams(sectors))
    for sector in sectors:
        for code, fault in _check_sector(sector, authorized):
            text = f"Sector {sector.name} {fault}"
            yield Finding(station=name, code=code, sector=sector.name, text=text)
        yield from _check_density(name, sector, beams)
    yield from _check_power(name, beams)


def _check_sector(sector: Sector, authorized: Spectrum | None) -> Iterator[tuple[str, str]]:
    """The code of each fault, and the rest of a sentence that starts with the sector's name."""
    spectrum = sector.spectrum or Spectrum()
    edge = sector.edge_dbm_per_mhz
    # § 27.1220 allows more than the authorized bandwidth, or part of a channel, on conditions.
    wide = authorized is not None and not spectrum.within(authorized)
    subchannel = _uses_only_parts_of_channels(spectrum)
    if not spectrum.within(BAND):
        yield "outside_authorized_band", f"uses {spectrum}, which leaves {BAND}."
    elif wide and not sector.joint_with:
        text = (
            f"uses {spectrum}, beyond its area's {authorized}, "
            "and names no licensee that it operates jointly with (§ 27.1220)."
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
            "uses more than the authorized bandwidth, "
            "but its emission at the channel edges is not on file (§ 27.1220)."
        )
        yield "edge_emission_unknown", text


def _uses_only_parts_of_channels(spectrum: Spectrum) -> bool:
    parts = by_channel(spectrum)
    return bool(parts) and all(part != CHANNELS[name] for name, part in parts)


def _beams(sectors: list[Sector]) -> Iterator[_Beam]:
    used = Spectrum.of(chain.from_iterable(sector.spectrum or () for sector in sectors))
    for name, _ in by_channel(used):
        channel = CHANNELS[name]
        in_channel = [sector for sector in sectors if sector.may_use(channel)]
        distinct_azimuths = dict.fromkeys(map(_azimuth, in_channel))
        for azimuth in distinct_azimuths:
            # An omnidirectional sector adds its power to the beam on every azimuth.
            sharing = [sector for sector in in_channel if _azimuth(sector) in (None, azimuth)]
            # The widest of them has the lowest limit.
            widest_deg = max(map(_beamwidth, sharing))
            yield _Beam(name, sharing, _limit_dbm(channel, widest_deg))


def _azimuth(sector: Sector) -> float | None:
    if sector.azimuth_deg is None:
        return None
    return sector.azimuth_deg % 360


def _beamwidth(sector: Sector) -> float:
    if sector.azimuth_deg is None:
        return 360
    return sector.beamwidth_deg or DEFAULT_BEAMWIDTH_DEG


def _limit_dbm(channel: Spectrum, beamwidth_deg: float) -> float:
    """The EIRP limit of § 27.50(h)(1), which rises for a wider channel and a narrower beam."""
    reference_mhz = WIDE_CHANNEL_MHZ if channel.within(MIDDLE_BAND) else CHANNEL_MHZ
    for_width_db = decibels(channel.width_mhz / reference_mhz)
    for_beam_db = decibels(360 / beamwidth_deg)
    return BASE_EIRP_DBM + for_width_db + for_beam_db


def _check_power(station: str, beams: list[_Beam]) -> Iterator[Finding]:
    """One finding for each channel that is over its limit, from the worst beam in it."""
    worst: dict[str, float] = {}
    for beam in beams:
        excess = round(beam.eirp_dbm - beam.limit_dbm, _DB_DECIMALS)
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
    # The peak could lie in any of the sector's channels, so the strictest limit applies.
    channel = min(limits, key=lambda name: round(limits[name], _DB_DECIMALS))
    excess = round(sector.peak_dbm_per_100khz - limits[channel], _DB_DECIMALS)
    if excess > 0:
        yield Finding(
            station=station,
            code="density_over_limit",
            sector=sector.name,
            channel=channel,
            excess_db=round(excess, 3),
            text=(
                f"Sector {sector.name} peaks {excess:.2f} dB "
                f"over the limit of {limits[channel]:.1f} dBm in 100 kHz (§ 27.50(h)(4))."
            ),
        )
