"""Documented complaints of adjacent-channel interference, § 27.53(m)(2)(i) to (iv)."""

from __future__ import annotations

import math
from datetime import datetime, tzinfo
from typing import Any, Literal

from pydantic import Field

from rules.agreements import LIMIT_DBM
from rules.facts import Complaint, Facts
from rules.geometry import bearing_and_range
from rules.verdicts import Reasoning, Result, Verdict
from rules.windows import Window, days_after, hours_after
from rules.wording import ceil_to, describe_stations, rounded, when

ATTENUATION_DB = 67  # Plus 10 log P, at 3 MHz from the channel edge.
NEAR_KM = 1.5
URGENT_HOURS = 24
RECIPROCAL_DAYS = 60


class Obligation(Result):
    """What one station owes under a complaint. `due_at` is null until its clock starts."""

    station: str
    licensee: str | None
    window: Window
    due_at: datetime | None
    attenuated_at: datetime | None
    late: bool
    attenuation_db: float | None = Field(description="Required, in addition to 10 log P.")
    requirement: str


class ComplaintVerdict(Verdict):
    """A documented complaint of adjacent-channel interference, § 27.53(m)(2)."""

    kind = "complaint"
    name_field = "complaint"
    noun = "complaint"

    complaint: str
    status: Literal["open", "overdue", "attenuated", "resolved", "withdrawn"]
    distance_km: float | None = None
    obligations: list[Obligation] = Field(default_factory=list)

    @property
    def parties(self) -> str:
        return describe_stations(*(each.station for each in self.obligations))


def decide_complaint(
    complaint: Complaint, facts: Facts, now: datetime, zone: tzinfo
) -> ComplaintVerdict:
    distance_km = _distance_km(complaint, facts)
    obligations = _obligations(complaint, distance_km, facts, now, zone)
    paragraph = _paragraph(complaint, distance_km)
    reasoning = [Reasoning(cite=paragraph, text=_describe(each, zone)) for each in obligations]
    resolved_at = _by(facts.resolved.get(complaint.name), complaint, now)
    return ComplaintVerdict(
        complaint=complaint.name,
        provisional=distance_km is None,
        received_at=complaint.at,
        distance_km=rounded(distance_km),
        obligations=obligations,
        explanation=reasoning,
        **_progress(obligations, resolved_at, facts, zone),
    ).aged(now)


def _distance_km(complaint: Complaint, facts: Facts) -> float | None:
    names = complaint.interferer, complaint.victim
    one, other = (facts.history(name).at(complaint.at).position for name in names)
    return bearing_and_range(one, other)[1] / 1000 if one and other else None


def _paragraph(complaint: Complaint, distance_km: float | None) -> str:
    far, near = ("(iii)", "(iv)") if complaint.victim_is_new else ("(i)", "(ii)")
    if distance_km is None:
        return f"§ 27.53(m)(2){far}–{near}"
    return f"§ 27.53(m)(2){near if distance_km < NEAR_KM else far}"


def _by(moment: datetime | None, complaint: Complaint, now: datetime) -> datetime | None:
    return max(moment, complaint.at) if moment and moment <= now else None


def _obligations(
    complaint: Complaint, distance_km: float | None, facts: Facts, now: datetime, zone: tzinfo
) -> list[Obligation]:
    def obligation(station: str, window: Window, due_at: datetime | None, new: bool) -> Obligation:
        done = _by(facts.attenuated.get((complaint.name, station)), complaint, now)
        # Only the new or modified station owes more for being near.
        attenuation_db, requirement = _requirement(distance_km if new else NEAR_KM)
        return Obligation(
            station=station,
            licensee=facts.history(station).at(complaint.at).licensee,
            window=window,
            due_at=due_at,
            attenuated_at=done,
            late=bool(done and due_at and done > due_at),
            attenuation_db=attenuation_db,
            requirement=requirement,
        )

    if complaint.victim_is_new:
        due_at = days_after(complaint.at, RECIPROCAL_DAYS, zone)
        return [
            obligation(complaint.interferer, "60d", due_at, new=False),
            obligation(complaint.victim, "60d", due_at, new=True),
        ]
    first = obligation(
        complaint.interferer, "24h", hours_after(complaint.at, URGENT_HOURS), new=True
    )
    then = days_after(first.attenuated_at, RECIPROCAL_DAYS, zone) if first.attenuated_at else None
    return [first, obligation(complaint.victim, "60d", then, new=False)]


def _requirement(distance_km: float | None) -> tuple[float | None, str]:
    attenuate = (
        "attenuate its emissions by at least {:g} + 10 log P dB, 3 MHz from the channel edge"
    )
    if distance_km is None:
        unknown = (
            f"and by more if the stations are under {NEAR_KM} km apart (supply their coordinates)"
        )
        return None, f"{attenuate.format(ATTENUATION_DB)}, {unknown}"
    if distance_km == 0:
        return None, f"limit its signal at the co-located receiver to {LIMIT_DBM:g} dBm in 5.5 MHz"
    attenuation_db = ATTENUATION_DB - 20 * math.log10(min(distance_km, NEAR_KM) / NEAR_KM)
    return ceil_to(attenuation_db, 3), attenuate.format(ceil_to(attenuation_db, 1))


def _describe(obligation: Obligation, zone: tzinfo) -> str:
    due = obligation.due_at
    deadline = (
        f"by {when(due, zone)}" if due else f"within {RECIPROCAL_DAYS} days of the other's fix"
    )
    done = f" Done on {when(obligation.attenuated_at, zone)}." if obligation.attenuated_at else ""
    tell = (
        " It must tell the complainant at once when it has." if obligation.window == "24h" else ""
    )
    return f"{obligation.station} must {obligation.requirement}, {deadline}.{tell}{done}"


def _progress(
    obligations: list[Obligation], resolved_at: datetime | None, facts: Facts, zone: tzinfo
) -> dict[str, Any]:
    """The clock follows the obligation that is due next; ours, when two are due together."""
    done = [each.attenuated_at for each in obligations if each.attenuated_at]
    if resolved_at:
        done = [moment for moment in done if moment < resolved_at]
    waiting = [each for each in obligations if each.due_at and each.attenuated_at not in done]
    current = min(waiting, key=lambda o: not facts.is_ours(o.licensee), default=obligations[-1])
    late = any(each.late for each in obligations)
    if not waiting:
        status, closed_at, advice = "attenuated", max(done), "Both stations have attenuated."
    elif resolved_at:
        late = late or (current.due_at is not None and resolved_at > current.due_at)
        status, closed_at = "resolved", resolved_at
        advice = f"The parties resolved the complaint on {when(resolved_at, zone)}."
    else:
        status, closed_at, advice = "open", None, f"{current.station} must {current.requirement}."
    return {
        "status": status,
        "owed_by": current.licensee,
        "ours": facts.is_ours(current.licensee),
        "window": current.window,
        "window_hours": URGENT_HOURS if current.window == "24h" else 24 * RECIPROCAL_DAYS,
        "due_at": current.due_at,
        "closed_at": closed_at,
        "late": late,
        "advice": advice,
    }
