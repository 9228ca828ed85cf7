"""What is predicted on a case. These are the public JSON shapes."""

from __future__ import annotations

import math
from datetime import datetime
from typing import TYPE_CHECKING, Self

from pydantic import Field

from rules.network.antennas import ASSUMED_GAIN_DBI
from rules.verdicts import CaseStatus, Result
from rules.windows import Window
from rules.wording import rounded

if TYPE_CHECKING:
    from rules.prediction.clearance import SideView
    from rules.prediction.levels import Prediction

CAUTION = (
    "A prediction is advice, and changes no verdict. The model is Longley-Rice, checked against "
    "NTIA's program and not against measurements. It can be wrong by 12 dB or more, and by far "
    "more on a blocked path."
)
GAIN_ASSUMED = f"The victim's peak gain is assumed to be {ASSUMED_GAIN_DBI:g} dBi."
CANDIDATE_HEADINGS = ("Station", "Distance", "Predicted", "10% of the time", "Free space")


class Levels(Result):
    """One station's predicted signal at the victim. Levels are in 5.5 MHz."""

    channel: str = Field(description="The strongest shared channel, which the figures are for.")
    mhz: float = Field(description="That channel's center.")
    distance_km: float = Field(description="Between the two stations.")
    eirp_dbm: float = Field(description="Toward the victim.")
    gain_dbi: float = Field(description="Of the victim's best co-channel sector, on this path.")
    gain_assumed: bool = Field(description="Whether that sector has no `gain_dbi`, so 17 is used.")
    loss_db: float | None = Field(description="The median path loss. Null with unknown terrain.")
    free_space_db: float = Field(description="The loss in free space.")
    level_dbm: float | None = Field(description="The level that is reached 50% of the time.")
    level_10_dbm: float | None = Field(description="The level that is reached 10% of the time.")
    free_space_dbm: float = Field(description="The level with nothing in the way.")

    @classmethod
    def of(cls, prediction: Prediction) -> Self:
        link = prediction.link
        return cls(
            channel=link.channel,
            mhz=link.path.mhz,
            distance_km=round(prediction.distance_km, 3),
            eirp_dbm=round(link.eirp_dbm, 3),
            gain_dbi=round(link.gain_dbi, 3),
            gain_assumed=link.gain_assumed,
            loss_db=rounded(prediction.loss_db),
            free_space_db=round(prediction.free_space_db, 3),
            level_dbm=rounded(prediction.level_dbm),
            level_10_dbm=rounded(prediction.level_10_dbm),
            free_space_dbm=round(prediction.free_space_dbm, 3),
        )

    def accounts_for(self, noticed_dbm: float | None) -> bool | None:
        """Whether the level could be reached, if only in free space."""
        return None if noticed_dbm is None else self.free_space_dbm >= noticed_dbm

    def budget(self) -> str:
        """How the levels come about, in a sentence."""
        loss = f"{self.free_space_db:.1f} dB in free space"
        if self.loss_db is not None:
            loss = f"{self.loss_db:.1f} dB ({loss})"
        text = (
            f"On {self.channel}, over {self.distance_km:.1f} km: {self.eirp_dbm:.1f} dBm toward "
            f"the victim, less a path loss of {loss}, plus the victim's gain of "
            f"{self.gain_dbi:.1f} dBi on this path."
        )
        return f"{text} {GAIN_ASSUMED}" if self.gain_assumed else text


class PathProfile(Result):
    """The ground from the interferer to the victim, as the model read it."""

    spacing_m: float = Field(description="Between one point and the next.")
    elevations_m: list[float | None] = Field(description="Above sea level. Null where unknown.")
    blocked: bool | None = Field(
        description="Whether the ground reaches the direct ray, over a 4/3 earth. "
        "Null if that depends on unknown terrain."
    )
    text: str = Field(description="The same, in a sentence.")

    @classmethod
    def of(cls, view: SideView) -> Self:
        blocked = None
        text = "Some of the terrain on the path is unknown."
        if obstacle := view.obstacle():
            blocked = True
            text = (
                f"The path is blocked: {obstacle.distance_m / 1000:.1f} km from the interferer, "
                f"the ground is {obstacle.above_ray_m:.1f} m above the direct ray."
            )
        elif view.is_whole:
            blocked = False
            text = "The ground stays below the direct ray. Trees and buildings are not counted."
        ground_m = view.ground_m.round(1).tolist()
        return cls(
            spacing_m=round(float(view.distances_m[1]), 3),
            elevations_m=[None if math.isnan(meters) else meters for meters in ground_m],
            blocked=blocked,
            text=text,
        )


class VerdictIfNamed(Result):
    """The case as it would stand if the notice named this station."""

    status: CaseStatus = Field(description="Where the case would stand.")
    reasons: list[str] = Field(description="Why there would be no duty, as in a case's `reasons`.")
    provisional: bool = Field(description="Whether a missing or doubtful fact could change it.")
    window: Window | None = Field(description="How long would be allowed. Null with no duty.")
    due_at: datetime | None = Field(description="The deadline. Null with no duty.")
    text: str = Field(description="The same, in a few words.")


class Candidate(Result):
    """One of our co-channel stations, which may be the interferer."""

    station: str = Field(description="Its name.")
    named: bool = Field(description="Whether the notice names it already.")
    distance_km: float = Field(description="To the victim.")
    predicted: Levels | None = Field(description="Its signal. Null if a fact is missing.")
    accounts_for_level: bool | None = Field(
        description="Whether it could give the noticed level, if only in free space."
    )
    remark: str | None = Field(description="What is missing, or that it is too weak.")
    verdict: VerdictIfNamed = Field(description="What naming it would do.")

    def cells(self) -> list[str]:
        """Under `CANDIDATE_HEADINGS`."""
        levels_dbm: list[float | None] = [None, None, None]
        if levels := self.predicted:
            levels_dbm = [levels.level_dbm, levels.level_10_dbm, levels.free_space_dbm]
        return [self.station, f"{self.distance_km:.1f} km", *map(_dbm, levels_dbm)]


class Ranking(Result):
    """Our co-channel stations around the victim, as they stood at receipt."""

    within_km: float = Field(description="How far from the victim the search went.")
    found: int = Field(description="How many there are. Only the first few are listed.")
    candidates: list[Candidate] = Field(
        description="The strongest predicted first. Then those with only a level in free space, "
        "and then, nearest first, those with none."
    )
    text: str = Field(description="What was searched and what is listed, in a sentence or two.")


class CasePrediction(Result):
    """The predicted signal on a case, at receipt. It is advice, and changes no verdict."""

    notice: str = Field(description="The notice's name.")
    event: str = Field(description="The id of the event to correct, to name another interferer.")
    interferer: str | None = Field(description="The station that the notice names.")
    victim: str | None = Field(description="The station that it harms.")
    noticed_dbm: float | None = Field(description="The noticed level, scaled to 5.5 MHz.")
    limit_dbm: float = Field(description="The limit in 5.5 MHz.")
    predicted: Levels | None = Field(description="The named interferer's signal, if it is known.")
    accounts_for_level: bool | None = Field(
        description="Whether the named interferer could give the noticed level, if only in free "
        "space. False too if it was off the air, or on other channels."
    )
    text: str = Field(description="What the figures suggest, or why there are none.")
    profile: PathProfile | None = Field(description="The named interferer's path.")
    ranking: Ranking | None = Field(
        description="Given if the victim has coordinates, and the interferer is not named, is not "
        "on file, or cannot account for the level."
    )

    def figures(self) -> dict[str, str]:
        """The levels side by side, by label. Empty if nothing is predicted."""
        if self.predicted is None:
            return {}
        return {
            "Noticed": _dbm(self.noticed_dbm),
            "Predicted": _dbm(self.predicted.level_dbm),
            "Predicted, 10% of the time": _dbm(self.predicted.level_10_dbm),
            "In free space": _dbm(self.predicted.free_space_dbm),
            "Limit": _dbm(self.limit_dbm),
        }


def _dbm(level_dbm: float | None) -> str:
    return "unknown" if level_dbm is None else f"{level_dbm:.1f} dBm"
