"""What the rules conclude. These are the public JSON shapes."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date, datetime, tzinfo
from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from rules import codes
from rules.windows import Window
from rules.wording import describe_stations, when

RUNNING = ("open", "overdue")

CaseStatus = Literal["open", "overdue", "remedied", "no_duty", "waived", "withdrawn"]
RemediedBy = Literal["off_air", "height", "signal"]


class Result(BaseModel):
    """An immutable answer whose JSON always has every field, with null for what is unknown."""

    model_config = ConfigDict(frozen=True, json_schema_serialization_defaults_required=True)

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json")


class Flag(Result):
    """Something that a person should look at. A flag never changes the status."""

    code: str = Field(description=codes.open_list("What was noticed.", codes.FLAGS))
    text: str = Field(description="What it means here, and what to check.")


def flag(code: str, **figures: object) -> Flag:
    """Make a flag, with these figures put into its sentence."""
    return Flag(code=code, text=codes.FLAGS[code].format(**figures))


class Reasoning(Result):
    """One step of an explanation."""

    cite: str = Field(description="The paragraph of 47 CFR that the step rests on.")
    text: str = Field(description="The step, in plain sentences.")


class Doubt(Result):
    """A fact that is probably a slip. It gives no relief until its event is confirmed."""

    code: str = Field(description=codes.open_list("What is doubted.", codes.DOUBTS))
    event: str = Field(description="The id of the event to confirm, or else to correct.")
    superseded: str | None = Field(
        description="For `supersedes`, the event that it cancels. Correct that one to restore it."
    )
    text: str = Field(description="What is doubted, and why.")
    if_true: str = Field(description="What would follow if the event were confirmed.")
    set_aside: bool = Field(description="Whether the verdict was reached without this fact.")


class Verdict(Result):
    """What every kind of clock has. Tracking, escalation and delivery know only this."""

    kind: ClassVar[str]
    name_field: ClassVar[str]
    # For sentences such as "notice N-17, ours to fix".
    noun: ClassVar[str]
    task: ClassVar[str] = "fix"

    status: str = Field(description="Where the clock stands. It runs while `open` or `overdue`.")
    provisional: bool = Field(
        False, description="Whether a missing or doubtful fact could still change the verdict."
    )
    owed_by: str | None = Field(None, description="The licensee that must act.")
    ours: bool | None = Field(None, description="Whether `owed_by` is one of our licensees.")
    we_hold_license: bool = Field(
        False, description="Whether we hold any of the interferer's areas, whoever operates it."
    )
    window: Window | None = Field(None, description="How long is allowed. Null with no duty.")
    window_hours: float | None = Field(None, description="The window's nominal length, in hours.")
    received_at: datetime = Field(description="When the clock started.")
    due_at: datetime | None = Field(None, description="The deadline. Null with no duty.")
    closed_at: datetime | None = Field(None, description="When the clock stopped, if it has.")
    late: bool = Field(False, description="Whether what was owed was done after its deadline.")
    advice: str = Field(description="What to do now, or why nothing is left to do.")
    flags: list[Flag] = Field(default_factory=list, description="What a person should look at.")
    explanation: list[Reasoning] = Field(
        default_factory=list, description="How the verdict was reached, step by step."
    )
    doubts: list[Doubt] = Field(default_factory=list, description="The facts that look like slips.")

    @property
    def name(self) -> str:
        return str(getattr(self, self.name_field))

    @property
    def running(self) -> bool:
        return self.status in RUNNING

    @property
    def may_be_ours(self) -> bool:
        """Whether its operator is ours or unknown, or operates on a license that we hold."""
        # Under a spectrum manager lease, the holder resolves interference, § 1.9010(b)(1)(ii).
        return self.ours is not False or self.we_hold_license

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

    def has_flag(self, code: str) -> bool:
        return any(each.code == code for each in self.flags)

    def whose(self, *, capitalize: bool = False) -> str:
        """Such as "ours to fix". A licensee's name keeps its own letter case."""
        if not self.may_be_ours:
            return f"{self.owed_by}'s to {self.task}"
        if self.ours is False:
            return f"{self.owed_by}'s to {self.task} on our license"
        text = f"ours to {self.task}" if self.ours else f"may be ours to {self.task}"
        return text.capitalize() if capitalize else text

    def outcome(self, zone: tzinfo) -> str:
        """Such as "the notice is withdrawn". It reads the same before and after the deadline."""
        if self.running and self.due_at:
            return f"the deadline is {when(self.due_at, zone)}"
        return f"the {self.noun} is {self.status_text}"

    def citing_sources_of(self, others: Iterable[Verdict]) -> Self:
        """This verdict, naming too whatever these others read, since they were weighed with it."""
        return self

    def to_dict(self) -> dict[str, Any]:
        return {self.name_field: self.name, **super().to_dict()}

    @property
    def unknown_whereabouts(self) -> set[str]:
        """Which of "licensee" and "area" are too uncertain to choose whom to alert by."""
        if self.provisional:
            return {"licensee", "area"}
        return set()

    def aged(self, now: datetime) -> Self:
        """This verdict, made overdue if its deadline has passed. That never waits for a worker."""
        if self.status == "open" and self.due_at and now > self.due_at:
            return self.model_copy(update={"status": "overdue"})
        return self


class StationFigures(Result):
    """One station against its benchmark, as it stood at receipt."""

    station: str | None = Field(None, description="The station's name.")
    licensee: str | None = Field(None, description="The licensee that operates it.")
    area: str | None = Field(None, description="Its area, on the channels that decide the case.")
    holder: str | None = Field(
        None, description="Who holds that area's license. If not `licensee`, it is leased."
    )
    call_sign: str | None = Field(None, description="That license's call sign.")
    distance_km: float | None = Field(
        None, description="To the nearest point on the boundary of the other station's area."
    )
    benchmark_m: float | None = Field(None, description="`distance_km` squared, over 17.")
    ground_m: float | None = Field(
        None, description="The ground at the site above sea level: surveyed, or else the terrain's."
    )
    height_m: float | None = Field(None, description="The antenna that is tested, above ground.")
    average_elevation_m: float | None = Field(
        None, description="The terrain's average from 3 to 16 km toward the other station."
    )
    haae_m: float | None = Field(None, description="The antenna's height above that average.")
    exceeds: bool | None = Field(None, description="Whether `haae_m` is above `benchmark_m`.")
    commenced: date | None = Field(None, description="The day on which it began to operate.")


class InterfererFigures(StationFigures):
    """The interferer against its benchmark, as it stood at receipt."""

    deemed_commenced: date | None = Field(
        None, description="`commenced`, or the day of a later increase in EIRP toward the victim."
    )


class Remedy(Result):
    """What would end a running case today: lowering or cutting. Each is rounded to be safe."""

    lower_by_m: float | None = Field(None, description="How far to lower the antenna.")
    max_height_m: float | None = Field(
        None, description="The highest antenna within the benchmark. At 0 or less, there is none."
    )
    reduce_by_db: float | None = Field(
        None, description="How far to cut the signal. Null when a new measurement is needed."
    )


class TerrainUsed(Result):
    """A terrain file that a decision read, § 24.53(b)."""

    name: str = Field(description="The file's name, without its folder.")
    sha256: str = Field(description="The SHA-256 of its content, in hexadecimal.")
    unit: str = Field(description="The unit in which its heights were read: `m` or `ft`.")


class ChannelVerdict(Result):
    """A case on one group of shared channels, over which neither station's area changes."""

    channels: list[str] = Field(description="Lowest first. Empty if the stations share none.")
    interferer_area: str | None = Field(description="The interferer's area on these channels.")
    victim_area: str | None = Field(description="The victim's area on these channels.")
    interferer_holder: str | None = Field(description="Who holds the interferer's area.")
    victim_holder: str | None = Field(description="Who holds the victim's area.")
    interferer_benchmark_m: float | None = Field(description="Against the victim's area.")
    victim_benchmark_m: float | None = Field(description="Against the interferer's area.")
    status: CaseStatus = Field(description="Where the case would stand on these channels alone.")
    reasons: list[str] = Field(description="Why there is no duty here, as in a case's `reasons`.")
    due_at: datetime | None = Field(description="The deadline here. Null with no duty.")

    def aged(self, now: datetime) -> Self:
        if self.status == "open" and self.due_at and now > self.due_at:
            return self.model_copy(update={"status": "overdue"})
        return self


class CaseVerdict(Verdict):
    """A notice of interference, § 27.1221(c)."""

    kind = "case"
    name_field = "notice"
    noun = "notice"

    notice: str = Field(description="The notice's name, which is the case's too.")
    status: CaseStatus = Field(
        description="Where the case stands. Its clock runs while it is `open` or `overdue`."
    )
    missing: list[str] = Field(
        default_factory=list,
        description=codes.open_list("The unknown facts that make it provisional.", codes.MISSING),
    )
    reasons: list[str] = Field(
        default_factory=list,
        description=codes.open_list("Why there is no duty, if there is none.", codes.REASONS),
    )
    remedied_by: RemediedBy | None = Field(None, description="What ended a remedied case.")
    level_dbm: float | None = Field(None, description="The noticed level, scaled to 5.5 MHz.")
    limit_dbm: float | None = Field(None, description="The limit in 5.5 MHz: -107 unless agreed.")
    interferer: InterfererFigures = Field(
        InterfererFigures(), description="The station that the notice complains of."
    )
    victim: StationFigures = Field(StationFigures(), description="The station that it harms.")
    remedy: Remedy | None = Field(None, description="What would end the case, while it runs.")
    by_channel: list[ChannelVerdict] = Field(
        default_factory=list, description="The case on each group of channels, lowest first."
    )
    terrain: list[TerrainUsed] = Field(
        default_factory=list, description="The terrain files that the decision read."
    )

    @property
    def may_be_ours(self) -> bool:
        # With its stations swapped, a notice of ours looks like a neighbor's that has no duty.
        is_suspect = self.status == "no_duty" and self.has_flag("sent_to_us")
        return super().may_be_ours or is_suspect

    @property
    def parties(self) -> str:
        return describe_stations(self.interferer.station, self.victim.station)

    def aged(self, now: datetime) -> Self:
        aged = super().aged(now)
        if aged.status != "overdue":
            return aged
        return aged.model_copy(update={"by_channel": [each.aged(now) for each in self.by_channel]})

    def outcome(self, zone: tzinfo) -> str:
        if self.reasons:
            return f"there is no duty, since {codes.describe_reasons(self.reasons)}"
        return super().outcome(zone)

    def citing_sources_of(self, others: Iterable[Verdict]) -> Self:
        # Replay opens only the files that a verdict names.
        files = set(self.terrain)
        for other in others:
            if isinstance(other, CaseVerdict):
                files.update(other.terrain)
        terrain = sorted(files, key=lambda file: (file.name, file.sha256))
        return self.model_copy(update={"terrain": terrain})

    @property
    def unknown_whereabouts(self) -> set[str]:
        # Once the interferer is known to be ours, the victim has no say in who is alerted.
        sides = [self.interferer] if self.ours else [self.interferer, self.victim]
        unknown = set()
        if not all(side.area for side in sides):
            unknown.add("area")
        if not self.ours and not all(side.licensee for side in sides):
            unknown.add("licensee")
        return unknown


class Finding(Result):
    """A departure from the transmission standards, § 27.1220."""

    station: str = Field(description="Our station.")
    code: str = Field(description=codes.open_list("What is wrong.", codes.FINDINGS))
    text: str = Field(description="The finding, as a sentence.")
    sector: str | None = Field(None, description="The sector, if the finding is about one.")
    channel: str | None = Field(None, description="The channel, for a power or density limit.")
    excess_db: float | None = Field(None, description="How far over that limit, in dB.")

    @property
    def key(self) -> str:
        """The same for as long as the same thing is wrong, by however much."""
        return "\n".join([self.station, self.code, self.sector or "", self.channel or ""])
