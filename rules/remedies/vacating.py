"""The remedy of leaving the shared channels."""

from __future__ import annotations

from dataclasses import replace

from rules.network.antennas import decibels
from rules.network.spectrum import CHANNELS, Spectrum, channel_names, of_channels
from rules.network.stations import Sector
from rules.remedies.goal import Goal
from rules.remedies.offers import Offer, UnavailableError, name_sectors, sentence
from rules.wording import ceil_to, channel_list

# LTE's narrowest. A remainder under this is of no use to anybody.
_NARROWEST_CARRIER_MHZ = 1.4


def vacate(goal: Goal) -> Offer:
    station = goal.station
    if station.spectrum is None:
        raise UnavailableError("The channels of the station’s sectors are not all on file.")
    remaining = []
    by_spectrum: dict[Spectrum, list[Sector]] = {}
    for sector in station.sectors or ():
        if not sector.spectrum or not sector.spectrum & goal.to_leave:
            remaining.append(sector)
            continue
        by_spectrum.setdefault(sector.spectrum, []).append(sector)
        if kept := _what_is_left(sector.spectrum, goal.to_leave):
            remaining.append(replace(sector, spectrum=kept))
    if not by_spectrum:
        raise UnavailableError("No sector is on the channels that the victim may be using.")

    clauses = []
    gains_db = []
    for spectrum, sectors in by_spectrum.items():
        kept = _what_is_left(spectrum, goal.to_leave)
        left = _describe(spectrum.without(kept))
        if kept:
            clauses.append(f"take {name_sectors(sectors)} off {left}, and keep {_describe(kept)}")
            gains_db.append(decibels(spectrum.width_mhz / kept.width_mhz))
        else:
            clauses.append(f"take {name_sectors(sectors)} off the air, on all of {left}")
    text = sentence(clauses)
    if gains_db:
        cut_db = ceil_to(max(gains_db), 1)
        text += f" The same EIRP is stronger in less spectrum, unless you also cut {cut_db:g} dB."
    after = replace(station, sectors=tuple(remaining))
    silences = len(remaining) < len(station.sectors or ())
    return Offer("vacate", text, after, silences_a_sector=silences)


def _what_is_left(spectrum: Spectrum, to_leave: Spectrum) -> Spectrum:
    """A sector on whole channels keeps whole channels. A carrier keeps one unbroken range."""
    if _is_whole_channels(spectrum):
        free = [name for name in channel_names(spectrum) if not CHANNELS[name] & to_leave]
        return of_channels(tuple(free))
    ranges = [Spectrum([part]) for part in spectrum.without(to_leave)]
    usable = [each for each in ranges if each.width_mhz >= _NARROWEST_CARRIER_MHZ]
    return max(usable, key=lambda each: each.width_mhz, default=Spectrum())


def _is_whole_channels(spectrum: Spectrum) -> bool:
    return of_channels(channel_names(spectrum)) == spectrum


def _describe(spectrum: Spectrum) -> str:
    if _is_whole_channels(spectrum):
        return channel_list(channel_names(spectrum))
    # With every digit, since an edge that is rounded may still overlap.
    ranges = [f"{low:.10g}–{high:.10g}" for low, high in spectrum]
    return f"{' and '.join(ranges)} MHz"
