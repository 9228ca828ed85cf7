"""What the rules conclude. These are the public JSON shapes."""

from __future__ import annotations

from datetime import date, datetime
from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from rules.windows import Window
from rules.wording import describe_stations

RUNNING = ("open", "overdue")

CaseStatus = Literal["open", "overdue", "remedied", "no_duty", "waived", "withdrawn"]
RemediedBy = Literal["off_air", "height", "signal"]


class Result(BaseModel):
    model_config = ConfigDict(frozen=True, json_schema_serialization_defaults_required=True)

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json")


class Flag(Result):
    code: str
    text: str


class Reasoning(Result):
    cite: str
    text: str


class Verdict(Result):
    """What every kind of clock has. Tracking, escalation and delivery know only this."""

    kind: ClassVar[str]
    name_field: ClassVar[str]
    # For sentences such as "notice N-17, ours to fix".
    noun: ClassVar[str]
    task: ClassVar[str] = "fix"

    status: str
    provisional: bool = False
    owed_by: str | None = None
    ours: bool | None = Field(None, description="Whether `owed_by` is one of our licensees.")
    window: Window | None = None
    window_hours: float | None = None
    received_at: datetime
    due_at: datetime | None = None
    closed_at: datetime | None = None
    late: bool = False
    advice: str = Field(description="What to do now, or why nothing is left to do.")
    flags: list[Flag] = Field(default_factory=list)
    explanation: list[Reasoning] = Field(default_factory=list)

    @property
    def name(self) -> str:
        return str(getattr(self, self.name_field))

    @property
    def running(self) -> bool:
        return self.status in RUNNING

    @property
    def title(self) -> str:
        """Such as "Notice N-17"."""
        return f"{self.noun.capitalize()} {self.name}"

    @property
    def parties(self) -> str:
        """Who is involved, in a few words. Each kind of clock says this in its own way."""
        return self.owed_by or "unknown"

    @property
    def status_text(self) -> str:
        """Such as "no duty" or "remedied late"."""
        text = self.status.replace("_", " ")
        return f"{text} late" if self.late else text

    def whose(self, *, capitalize: bool = False) -> str:
        """Such as "ours to fix". A licensee's name keeps its own letter case."""
        if self.ours is False:
            return f"{self.owed_by}'s to {self.task}"
        text = f"ours to {self.task}" if self.ours else f"may be ours to {self.task}"
        return text.capitalize() if capitalize else text

    def to_dict(self) -> dict[str, Any]:
        return {self.name_field: self.name, **super().to_dict()}

    @property
    def unknown_whereabouts(self) -> set[str]:
        """Which of "licensee" and "area" are too uncertain to choose whom to alert by."""
        return {"licensee", "area"} if self.provisional else set()

    def aged(self, now: datetime) -> Self:
        """Passing the deadline needs no new facts, so it never waits for a worker."""
        if self.status == "open" and self.due_at and now > self.due_at:
            return self.model_copy(update={"status": "overdue"})
        return self


class StationFigures(Result):
    """One station against its benchmark, as it stood at receipt."""

    station: str | None = None
    licensee: str | None = None
    area: str | None = None
    distance_km: float | None = None
    benchmark_m: float | None = None
    ground_m: float | None = None
    height_m: float | None = None
    average_elevation_m: float | None = None
    haae_m: float | None = None
    exceeds: bool | None = None
    commenced: date | None = None


class InterfererFigures(StationFigures):
    deemed_commenced: date | None = None


class Remedy(Result):
    lower_by_m: float | None = None
    max_height_m: float | None = None
    reduce_by_db: float | None = None


class TerrainUsed(Result):
    name: str
    sha256: str
    unit: str


class CaseVerdict(Verdict):
    """A notice of interference, § 27.1221(c)."""

    kind = "case"
    name_field = "notice"
    noun = "notice"

    notice: str
    status: CaseStatus
    missing: list[str] = Field(default_factory=list)
    reasons: list[str] = Field(default_factory=list)
    remedied_by: RemediedBy | None = None
    level_dbm: float | None = None
    limit_dbm: float | None = None
    interferer: InterfererFigures = InterfererFigures()
    victim: StationFigures = StationFigures()
    remedy: Remedy | None = None
    terrain: list[TerrainUsed] = Field(default_factory=list)

    @property
    def parties(self) -> str:
        return describe_stations(self.interferer.station, self.victim.station)

    @property
    def unknown_whereabouts(self) -> set[str]:
        sides = [self.interferer] if self.ours else [self.interferer, self.victim]
        area = set() if all(side.area for side in sides) else {"area"}
        return area if self.ours or all(side.licensee for side in sides) else area | {"licensee"}


class Finding(Result):
    """A departure from the transmission standards, § 27.1220."""

    station: str
    code: str
    text: str
    sector: str | None = None
    channel: str | None = None
    excess_db: float | None = None

    @property
    def key(self) -> str:
        """The same for as long as the same thing is wrong, by however much."""
        return "\n".join([self.station, self.code, self.sector or "", self.channel or ""])
