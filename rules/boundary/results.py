"""What the boundary check concludes. These are the public JSON shapes."""

from __future__ import annotations

from typing import Literal, NamedTuple

from pydantic import Field

from rules import codes
from rules.verdicts import Result

LIMIT_DBUV_M = 47.0  # § 27.55(a)(4)(ii)

Status = Literal["over", "unknown", "within", "not_applicable"]

# What may be unknown, and how to say so.
MISSING = {
    "coordinates": "its coordinates",
    "doubtful_coordinates": "credible coordinates (it is far outside its areas; check them)",
    "area": "its service area (name it, and define or import its boundary)",
    "sectors": "its channels",
    "eirp_dbm": "the EIRP of a sector",
    "height_m": "its antenna height",
    "terrain": "terrain on the way to the boundary (add a terrain file)",
}


class Neighbor(Result):
    """The co-channel area that lies across a point of the boundary."""

    area: str = Field(description="The area's name.")
    licensee: str = Field(description="The licensee that holds it.")
    in_service: bool = Field(description="Whether a co-channel station is on file in it.")
    limit_dbuv_m: float = Field(description="47, unless another field strength was agreed.")


class BindingPoint(Result):
    """A point that is over the limit toward a neighbor in service."""

    channel: str = Field(description="The channel on which it is.")
    field_dbuv_m: float = Field(description="The predicted field at 1.5 m, in dBµV/m.")
    free_space_dbuv_m: float = Field(description="The field there with no terrain or clutter.")
    excess_db: float = Field(description="The field less the limit toward this neighbor.")
    cut_db: float = Field(description="The cut in EIRP that would clear it, rounded up.")
    lat: float = Field(description="The point's latitude.")
    lon: float = Field(description="Its longitude.")
    distance_km: float = Field(description="Its distance from the station.")
    bearing_deg: float = Field(description="Its bearing from the station.")
    across: Neighbor = Field(description="The neighbor.")


class StationBoundary(Result):
    """One of our stations against § 27.55(a)(4), with the figures of its worst point.

    They are null unless the status is `over` or `within`.
    """

    station: str = Field(description="The station's name.")
    status: Status = Field(
        description=(
            "`over` or `within` 47 dBµV/m. `unknown` if a missing fact leaves that open. "
            "`not_applicable` with no boundary in reach, or no channel in the LBS or UBS."
        )
    )
    channel: str | None = Field(None, description="The channel on which the field is strongest.")
    field_dbuv_m: float | None = Field(None, description="The predicted field at 1.5 m, in dBµV/m.")
    free_space_dbuv_m: float | None = Field(
        None, description="The field there with no terrain or clutter."
    )
    excess_db: float | None = Field(None, description="The field less 47. Negative if within.")
    cut_db: float | None = Field(
        None, description="The cut in every sector's EIRP that would clear the whole boundary."
    )
    lat: float | None = Field(None, description="The point's latitude.")
    lon: float | None = Field(None, description="Its longitude.")
    distance_km: float | None = Field(None, description="Its distance from the station.")
    bearing_deg: float | None = Field(None, description="Its bearing from the station.")
    across: Neighbor | None = Field(
        None, description="Whose area lies across it. Null if no co-channel area is on file."
    )
    binding: BindingPoint | None = Field(
        None,
        description=(
            "The point that is furthest over the limit toward a neighbor in service, "
            "which need not be the worst point. Null if there is none."
        ),
    )
    missing: list[str] = Field(
        default_factory=list,
        description=codes.open_list(
            "What is unknown. A station that is `over` may then be further over.", MISSING
        ),
    )
    leased_areas: list[str] = Field(
        default_factory=list,
        description="Others' areas that count as ours, since its licensee operates in them.",
    )
    text: str = Field(description="All of this, in words.")

    @property
    def binds_at_worst_point(self) -> bool:
        if self.binding is None:
            return False
        here = (self.lat, self.lon, self.cut_db)
        return here == (self.binding.lat, self.binding.lon, self.binding.cut_db)

    @property
    def rank(self) -> float:
        """Lowest first: where the limit binds, then the statuses in turn, each worst first."""
        # No excess comes near this, so the groups do not mix.
        group_db = 10_000
        if self.binding:
            return -self.binding.excess_db
        group = ("over", "unknown", "within", "not_applicable").index(self.status) + 1
        return group * group_db - (self.excess_db or 0)


class BoundaryShift(Result):
    """A station that went over the limit, or further over, toward a neighbor in service."""

    station: str = Field(description="The station's name.")
    before_dbuv_m: float | None = Field(
        description=(
            "Its strongest field toward that neighbor on that channel before the change. "
            "Null if that was not known to be over the limit."
        )
    )
    after: BindingPoint = Field(description="Its worst point toward that neighbor now.")
    text: str = Field(description="The change, in words.")


class Stretch(NamedTuple):
    """An unbroken run of boundary on which one station is over the limit.

    `channel` and `excess_db` are those of its worst point. `area` and `licensee` lie across it.
    `line` has at least two points, each a longitude and a latitude.
    """

    station: str
    channel: str
    excess_db: float
    area: str | None
    licensee: str | None
    binds: bool
    line: list[list[float]]


class BoundaryChange(Result):
    """One of our stations against the boundary limit, as things are and with the proposal."""

    station: str = Field(description="The station's name.")
    before: StationBoundary | None = Field(description="Null unless it is ours, and operating.")
    after: StationBoundary | None = Field(description="Null unless it would then be both.")
    shift: BoundaryShift | None = Field(
        description="Set if it would go over the limit, or further, toward a neighbor in service."
    )
    text: str = Field(description="The change, in words.")
