"""How the interferer's sectors add up at the victim, and the least that each must give up."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from rules.eirp import Path
from rules.network.antennas import Direction, decibels, loss_db, milliwatts
from rules.network.spectrum import Spectrum, by_channel, share
from rules.network.stations import Sector, Station

# For each setting of one sector, the loss in dB that it would add: rising, and 0 as it is now.
Settings = Sequence[float]

# So that float noise cannot fail a cut of exactly the excess.
_NOISE_DB = 1e-10
# The ceilings to try, in hundredths of a dB under the loudest sector. No EIRP spans more.
_CEILINGS = range(50_000)


class Source(NamedTuple):
    """One co-channel sector. `toward_dbm` is its EIRP toward the victim, over all its spectrum."""

    sector: Sector
    spectrum: Spectrum
    eirp_dbm: float
    toward_dbm: float

    def milliwatts_in(self, part: Spectrum) -> float:
        return milliwatts(self.toward_dbm) * share(self.spectrum, part)


class Signal:
    """EIRP toward the victim, by sector and by channel."""

    def __init__(self, sources: list[Source], direction: Direction, spectrum: Spectrum) -> None:
        self.sources = sources
        self.direction = direction
        self._spectrum = spectrum
        # For each channel, what each sector puts in it. Of channels that are alike, one will do.
        self._channels: set[tuple[float, ...]] = set()
        for _, part in by_channel(spectrum):
            self._channels.add(tuple(source.milliwatts_in(part) for source in sources))

    @classmethod
    def along(cls, path: Path, station: Station) -> Signal | None:
        """None if the direction is unknown, or the EIRP or spectrum of a sector that may count."""
        sources = []
        for sector in station.sectors_on(path.spectrum):
            if path.direction is None or sector.eirp_dbm is None or sector.spectrum is None:
                return None
            toward_dbm = sector.eirp_dbm - loss_db(sector, path.direction, path.patterns)
            sources.append(Source(sector, sector.spectrum, sector.eirp_dbm, toward_dbm))
        if path.direction is None or not sources:
            return None
        return cls(sources, path.direction, path.spectrum)

    def shares(self) -> list[float]:
        """Each sector's fraction of all that reaches the victim's spectrum."""
        powers_mw = [source.milliwatts_in(self._spectrum) for source in self.sources]
        total_mw = sum(powers_mw)
        return [power_mw / total_mw if total_mw else 0.0 for power_mw in powers_mw]

    def is_within(self, most_dbm: float, losses_db: Sequence[float]) -> bool:
        """Whether every channel would be at or under this EIRP, if each sector lost this much."""
        kept = [milliwatts(-loss) for loss in losses_db]
        for powers_mw in self._channels:
            total_mw = sum(power * part for power, part in zip(powers_mw, kept, strict=True))
            if decibels(total_mw) > most_dbm + _NOISE_DB:
                return False
        return True

    def least_settings(self, most_dbm: float, settings: Sequence[Settings]) -> list[int] | None:
        """A setting for each sector that is enough, and of which no one could be any lower.

        A dB taken from the loudest sector gains the most. So a ceiling comes down over them all
        until the sum fits, and sectors that face away are never touched. None if nothing fits.
        """
        loudness_dbm = [decibels(max(powers)) for powers in zip(*self._channels, strict=True)]
        loudest_dbm = max(loudness_dbm)

        def fits(chosen: list[int]) -> bool:
            losses_db = [losses[place] for losses, place in zip(settings, chosen, strict=True)]
            return self.is_within(most_dbm, losses_db)

        def under(ceiling: int) -> list[int]:
            chosen = []
            for losses, own_dbm in zip(settings, loudness_dbm, strict=True):
                needed_db = own_dbm - (loudest_dbm - ceiling / 100)
                chosen.append(min(bisect_left(losses, needed_db), len(losses) - 1))
            return chosen

        ceiling = bisect_left(_CEILINGS, True, key=lambda each: fits(under(each)))
        if ceiling == len(_CEILINGS):
            return None
        chosen = under(ceiling)

        def least_for(index: int) -> int:
            def fits_at(place: int) -> bool:
                return fits([*chosen[:index], place, *chosen[index + 1 :]])

            return bisect_left(range(chosen[index]), True, key=fits_at)

        # Settings come in steps, and channels differ, so there may be room to give some back.
        # The quietest goes first, since it is the likeliest to be spared altogether.
        for index in sorted(range(len(chosen)), key=loudness_dbm.__getitem__):
            chosen[index] = least_for(index)
        return chosen
