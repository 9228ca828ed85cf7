"""A screening's summary, as the command and the API give it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from rules.verdicts import Result

if TYPE_CHECKING:
    from rules.screening.pairs import ExposedPair


@dataclass(slots=True)
class StationSummary:
    """The exposed and undecided pairs of one of our stations."""

    station: Annotated[str, Field(description="The station's name.")]
    at_risk: Annotated[int, Field(description="Exposed pairs in which it is the interferer.")] = 0
    at_risk_24h: Annotated[int, Field(description="Those of them with a 24-hour window.")] = 0
    max_height_m: Annotated[
        float | None,
        Field(
            description=(
                "The antenna height above ground that would clear all of them, in meters. "
                "Negative if no height would, and null if the station is not at risk."
            )
        ),
    ] = None
    protected: Annotated[int, Field(description="Exposed pairs in which it is the victim.")] = 0
    undecided: Annotated[int, Field(description="Its pairs that a missing fact leaves open.")] = 0

    def add_risk(self, pair: ExposedPair) -> None:
        self.at_risk += 1
        if pair.window == "24h":
            self.at_risk_24h += 1
        if self.max_height_m is None or pair.max_height_m < self.max_height_m:
            self.max_height_m = pair.max_height_m


class ScreeningSummary(Result):
    """Where a notice would start a clock: the totals, and the figures for each of our stations."""

    pairs: int = Field(description="Ordered pairs of interferer and victim that were tested.")
    exposed: int = Field(
        description="Pairs whose interferer exceeds its benchmark, with a victim within its own."
    )
    at_risk: int = Field(description="Exposed pairs whose interferer is ours.")
    protected: int = Field(description="Exposed pairs whose victim is ours.")
    undecided: int = Field(description="Pairs that a missing fact leaves open.")
    unplaced: list[str] = Field(description="Stations without coordinates, which are in no pair.")
    stations: list[StationSummary] = Field(
        description="Our stations that are in an exposed or undecided pair, most at risk first."
    )
