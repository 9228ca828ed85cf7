"""The level at a victim: EIRP toward it, less the loss, plus its antenna's gain.

A `Link` has everything but the loss, and is quick to work out. The loss is slow, and depends only
on the link's `path`, so it can be kept while power, aim and antennas change.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rules.eirp import direction_to
from rules.network.antennas import (
    ASSUMED_GAIN_DBI,
    Direction,
    Pattern,
    decibels,
    loss_db,
    milliwatts,
)
from rules.network.geometry import known
from rules.network.spectrum import CHANNELS, Spectrum, by_channel, scaled_share
from rules.network.stations import Station
from rules.prediction.paths import Path, Paths, path_loss
from rules.terrain.mosaic import Terrain

# Channels that differ by less than this are equally strong.
_DB_DECIMALS = 6


class Link(NamedTuple):
    """One station toward another, in their strongest shared channel."""

    path: Path
    channel: str
    eirp_dbm: float  # Toward the victim, in 5.5 MHz
    gain_dbi: float  # Of the victim's best co-channel sector, toward the interferer
    gain_assumed: bool

    def level_dbm(self, loss_db: float) -> float:
        return self.eirp_dbm - loss_db + self.gain_dbi


class Prediction(NamedTuple):
    """A link with its losses. Those of the model are None where the terrain is unknown."""

    link: Link
    distance_km: float
    free_space_db: float
    loss_db: float | None
    loss_10_db: float | None

    @property
    def level_dbm(self) -> float | None:
        """The level that is reached for half of the time."""
        return None if self.loss_db is None else self.link.level_dbm(self.loss_db)

    @property
    def level_10_dbm(self) -> float | None:
        """The level that is reached for a tenth of the time."""
        return None if self.loss_10_db is None else self.link.level_dbm(self.loss_10_db)

    @property
    def free_space_dbm(self) -> float:
        return self.link.level_dbm(self.free_space_db)


def predict(
    pairs: Sequence[tuple[Station, Station]], patterns: Mapping[str, Pattern], terrain: Terrain
) -> list[Prediction | None]:
    """For each interferer and victim, the prediction. None where they have no link."""
    return with_losses(links_between(pairs, patterns, terrain), terrain)


def links_between(
    pairs: Sequence[tuple[Station, Station]], patterns: Mapping[str, Pattern], terrain: Terrain
) -> list[Link | None]:
    interferer_grounds = ground_heights([interferer for interferer, _ in pairs], terrain)
    victim_grounds = ground_heights([victim for _, victim in pairs], terrain)
    links = []
    for pair, *grounds in zip(pairs, interferer_grounds, victim_grounds, strict=True):
        links.append(link_between(*pair, patterns, *grounds))
    return links


def with_losses(links: Sequence[Link | None], terrain: Terrain) -> list[Prediction | None]:
    linked = {index: link for index, link in enumerate(links) if link}
    losses = path_loss(terrain, Paths.of(link.path for link in linked.values()), (50, 10))
    predictions: list[Prediction | None] = [None] * len(links)
    for column, (index, link) in enumerate(linked.items()):
        free_space_db = known(losses.free_space_db[column])
        if free_space_db is not None:
            distance_km = float(losses.distance_m[column]) / 1000
            median_db, tenth_db = map(known, losses.loss_db[:, column])
            predictions[index] = Prediction(link, distance_km, free_space_db, median_db, tenth_db)
    return predictions


def ground_heights(stations: Sequence[Station], terrain: Terrain) -> list[float | None]:
    """The ground at each station: its survey, else the terrain."""
    grounds = [station.ground_m for station in stations]
    unsurveyed = {}
    for index, station in enumerate(stations):
        if station.ground_m is None and station.position:
            unsurveyed[index] = station.position
    lats, lons = np.array(list(unsurveyed.values()), np.float64).reshape(-1, 2).T
    elevations_m, _ = terrain.elevations(lats, lons)
    for index, elevation_m in zip(unsurveyed, elevations_m, strict=True):
        grounds[index] = known(elevation_m)
    return grounds


def link_between(
    interferer: Station,
    victim: Station,
    patterns: Mapping[str, Pattern],
    interferer_ground_m: float | None,
    victim_ground_m: float | None,
) -> Link | None:
    """None for the reason that `what_is_missing` gives. The ground only sets the angles."""
    start, end = interferer.position, victim.position
    tx_height_m = interferer.transmit_height_m(victim.protected_spectrum)
    rx_height_m = victim.receive_height_m(interferer.protected_spectrum)
    if start is None or end is None or tx_height_m is None or rx_height_m is None:
        return None
    start_m = None if interferer_ground_m is None else interferer_ground_m + tx_height_m
    end_m = None if victim_ground_m is None else victim_ground_m + rx_height_m
    outward = direction_to(start, end, start_m, end_m)
    back = direction_to(end, start, end_m, start_m)
    if outward is None or back is None:
        return None

    eirps_dbm = _eirp_per_channel(interferer, victim.protected_spectrum, outward, patterns)
    if not eirps_dbm:
        return None
    channel = max(eirps_dbm, key=lambda name: round(eirps_dbm[name], _DB_DECIMALS))
    gain_dbi, assumed = _best_gain(victim, interferer.protected_spectrum, back, patterns)
    path = Path(*start, tx_height_m, *end, rx_height_m, center_mhz(channel))
    return Link(path, channel, eirps_dbm[channel], gain_dbi, assumed)


def what_is_missing(interferer: Station, victim: Station) -> str | None:
    """Why these two have no link, as a sentence. None if they have one."""
    for station in (interferer, victim):
        if station.position is None:
            return f"No coordinates are on file for {station.name}."
    if interferer.position == victim.position:
        return "The two stations have the same coordinates."
    sectors = interferer.sectors_on(victim.protected_spectrum)
    if interferer.sectors is None or any(sector.spectrum is None for sector in sectors):
        return f"The channels of {interferer.name} are not known."
    if not sectors:
        return "The two stations share no channel in the protected bands."
    for sector in sectors:
        if sector.eirp_dbm is None:
            return f"Sector {sector.name} of {interferer.name} has no EIRP."
    if interferer.transmit_height_m(victim.protected_spectrum) is None:
        return f"{interferer.name} has no antenna height."
    if victim.receive_height_m(interferer.protected_spectrum) is None:
        return f"{victim.name} has no antenna height."
    return None


def _eirp_per_channel(
    station: Station, spectrum: Spectrum, direction: Direction, patterns: Mapping[str, Pattern]
) -> dict[str, float] | None:
    """dBm in 5.5 MHz toward a direction, in each channel of `spectrum` that the station uses.

    In the order of `_channel_weights`. None if the power or the spectrum of a sector is unknown.
    """
    if station.sectors is None:
        return None
    spectra = []
    powers_mw = []
    for sector in station.sectors_on(spectrum):
        if sector.eirp_dbm is None or sector.spectrum is None:
            return None
        spectra.append(sector.spectrum)
        powers_mw.append(milliwatts(sector.eirp_dbm - loss_db(sector, direction, patterns)))
    eirps_dbm = {}
    for channel, weights in _channel_weights(spectrum, tuple(spectra)):
        total_mw = sum(power * weight for power, weight in zip(powers_mw, weights, strict=True))
        eirps_dbm[channel] = decibels(total_mw)
    return eirps_dbm


def center_mhz(channel: str) -> float:
    ((low_mhz, high_mhz),) = CHANNELS[channel]
    return (low_mhz + high_mhz) / 2


@lru_cache(maxsize=16_384)
def _channel_weights(
    spectrum: Spectrum, sectors: tuple[Spectrum, ...]
) -> list[tuple[str, list[float]]]:
    """For each channel in use, the share of each sector's power in it, scaled to 5.5 MHz.

    The first of equally strong channels is the one that is reported. So the widest come first,
    which hold the most power, and then the lowest.
    """
    weights = []
    for channel, part in sorted(by_channel(spectrum), key=lambda each: -each[1].width_mhz):
        shares = [scaled_share(sector, part) for sector in sectors]
        if any(shares):
            weights.append((channel, shares))
    return weights


def _best_gain(
    victim: Station, spectrum: Spectrum, toward: Direction, patterns: Mapping[str, Pattern]
) -> tuple[float, bool]:
    """The gain of the victim's best sector on this spectrum, and whether its peak is assumed."""
    gains = []
    for sector in victim.sectors_on(spectrum):
        peak_dbi = ASSUMED_GAIN_DBI if sector.gain_dbi is None else sector.gain_dbi
        gains.append((peak_dbi - loss_db(sector, toward, patterns), sector.gain_dbi is None))
    # A victim whose sectors are unknown is taken to face the interferer.
    return max(gains, default=(ASSUMED_GAIN_DBI, True))
