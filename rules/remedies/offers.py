"""One remedy, as each kind gives it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from rules.network.stations import Sector, Station
from rules.wording import listing

Kind = Literal["cut", "tilt", "vacate", "lower"]


@dataclass(frozen=True, slots=True)
class Offer:
    """`station` is the interferer once the change is made."""

    kind: Kind
    text: str
    station: Station
    # It rests on the reference antenna, for want of a sector's own pattern.
    guess: bool = False
    silences_a_sector: bool = False

    @property
    def needs_measurement(self) -> bool:
        """The limit is at the victim's receiver, so less EIRP alone closes nothing."""
        return self.kind in ("cut", "tilt")


class UnavailableError(Exception):
    """No remedy of some kind can be offered. The message says why, for people."""


def with_sectors(station: Station, changed: Iterable[Sector]) -> Station:
    """The station, with these sectors in place of those that have their names."""
    by_name = {sector.name: sector for sector in station.sectors or ()}
    for sector in changed:
        by_name[sector.name] = sector
    return replace(station, sectors=tuple(by_name.values()))


def name_sectors(sectors: Sequence[Sector]) -> str:
    """Such as "sector a" or "sectors a and b"."""
    noun = "sector" if len(sectors) == 1 else "sectors"
    return f"{noun} {listing([sector.name for sector in sectors])}"


def sentence(clauses: Sequence[str]) -> str:
    text = "; ".join(clauses)
    return f"{text[0].upper()}{text[1:]}."
