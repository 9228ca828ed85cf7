"""A case's remedies as the command, the API and the console give them."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import Field

from remedyclock.planning.whatif import Forecast
from rules.remedies.neighbors import Increase
from rules.remedies.offers import Kind
from rules.verdicts import Result
from rules.wording import count, listing

Antenna = Literal["pattern", "reference", "omnidirectional"]

AFTER_AN_INCREASE = (
    "It would be an increase in EIRP toward these, whose notices would then allow only 24 hours:"
)
SHARE_HEADINGS = ("Sector", "Share", "EIRP", "Loss toward the victim", "Antenna")

_TITLES: dict[Kind, str] = {
    "cut": "Cut the power",
    "tilt": "Tilt down",
    "vacate": "Leave the shared channels",
    "lower": "Lower the antenna",
}
_ANTENNAS: dict[Antenna, str] = {
    "pattern": "its own pattern",
    "reference": "assumed, with no pattern",
    "omnidirectional": "omnidirectional",
}


class OfferedRemedy(Result):
    """The least change of one kind that would end the case."""

    kind: Kind = Field(description="Less power, more downtilt, other channels or less height.")
    text: str = Field(description="What to do, sector by sector.")
    change: dict[str, Any] = Field(
        description="A `station.modified` without its `id`, `type` and `at`."
    )
    needs_measurement: bool = Field(
        description="Whether the case then runs on until a measurement is at or under the limit."
    )
    guess: bool = Field(description="Whether it tilts a sector that has no pattern on file.")
    increases: list[Increase] = Field(
        description="The neighbors toward which it would be an increase, the greatest first."
    )
    whatif: Forecast | None = Field(description="What what-if says of recording it now.")

    @property
    def title(self) -> str:
        return _TITLES[self.kind]

    def side_effects(self, notice: str) -> Forecast | None:
        """Its what-if, less what happens to the case itself, which goes without saying."""
        if self.whatif is None:
            return None
        own = ("case", notice)
        others = [clock for clock in self.whatif.clocks if (clock.kind, clock.name) != own]
        return self.whatif.model_copy(update={"clocks": others})


def in_brief(forecast: Forecast) -> str:
    """Such as "2 pairs would change and 1 finding would arise"."""
    effects = [
        (len(forecast.shifts), "pair", "would change"),
        (len(forecast.clocks), "other clock", "would change"),
        (len(forecast.findings), "finding", "would arise"),
        (len(forecast.cleared_findings), "finding", "would clear"),
    ]
    told = [f"{count(number, noun)} {verb}" for number, noun, verb in effects if number]
    if forecast.warnings:
        told.append("not everything could be tested")
    return listing(told) or "nothing else would change"


class UnavailableRemedy(Result):
    """A kind of remedy that cannot work, or cannot be worked out."""

    kind: Kind = Field(description="Which kind.")
    text: str = Field(description="Why not, and what would help.")


class SectorShare(Result):
    """One co-channel sector's part of the signal toward the victim."""

    sector: str = Field(description="The sector's name.")
    share: float = Field(description="Its fraction, from 0 to 1, of the EIRP toward the victim.")
    eirp_dbm: float = Field(description="Its whole EIRP, at the beam's peak.")
    loss_db: float = Field(description="Its antenna's loss toward the victim.")
    toward_dbm: float | None = Field(
        description="Its EIRP toward the victim, within the victim's spectrum."
    )
    antenna: Antenna = Field(
        description="What gave the loss: its own pattern, 3GPP's reference antenna, or neither."
    )

    def cells(self) -> list[str]:
        """Its row under `SHARE_HEADINGS`."""
        share = "under 0.1%" if self.share < 0.001 else f"{self.share:.1%}"
        figures = [share, f"{self.eirp_dbm:.1f} dBm", f"{self.loss_db:.1f} dB"]
        return [self.sector, *figures, _ANTENNAS[self.antenna]]


class Remedies(Result):
    """What would end a running case of ours."""

    notice: str = Field(description="The case's name.")
    remedies: list[OfferedRemedy] = Field([], description="At most one of a kind, simplest first.")
    unavailable: list[UnavailableRemedy] = Field([], description="The kinds that are not offered.")
    sectors: list[SectorShare] = Field(
        [], description="The greatest share first. Empty if an EIRP or the direction is unknown."
    )
    awaiting_measurement: bool = Field(
        False, description="Whether EIRP is down by enough already, and only has to be measured."
    )
    notes: list[str] = Field(
        [], description="What to bear in mind, or why there is nothing to work out."
    )

    def why_not(self) -> dict[str, str]:
        """Each reason, with the kinds that it rules out. A cut and a tilt often share one."""
        titles: dict[str, list[str]] = {}
        for each in self.unavailable:
            titles.setdefault(each.text, []).append(_TITLES[each.kind])
        return {text: listing(ruled_out, "or").capitalize() for text, ruled_out in titles.items()}
