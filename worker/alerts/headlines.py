"""An alert's subject line, which alone must say what is due, when, and whose it is to fix."""

from __future__ import annotations

from datetime import datetime, tzinfo

from rules.verdicts import Verdict
from rules.wording import duration, when

NOUNS = {"case": "notice", "request": "information request", "complaint": "complaint"}
_CLOCKS = {"24h": "24-hour", "90d": "90-day", "30d": "30-day", "60d": "60-day", "agreed": "agreed"}


def owner(verdict: Verdict) -> str:
    task = "answer" if verdict.kind == "request" else "fix"
    if verdict.ours is None:
        return f"may be ours to {task}"
    return f"ours to {task}" if verdict.ours else f"{verdict.owed_by}'s to {task}, not ours,"


def summarize(verdict: Verdict, zone: tzinfo) -> str:
    if any(flag.code == "voided" for flag in verdict.flags):
        return "voided, as entered in error"
    if not verdict.running or verdict.due_at is None:
        return verdict.status.replace("_", " ") + (" late" if verdict.late else "")
    clock = (
        f"{_CLOCKS[verdict.window or '24h']} clock{', provisional' if verdict.provisional else ''}"
    )
    return f"{owner(verdict)} by {when(verdict.due_at, zone)} ({clock})"


def headline(
    occasion: str, verdict: Verdict, previous: Verdict | None, now: datetime, zone: tzinfo
) -> str:
    lead = _lead(occasion, verdict, previous, now)
    if verdict.status == "overdue" and occasion != "overdue":
        lead += ", OVERDUE"
    return f"{lead}: {NOUNS[verdict.kind]} {verdict.name}, {summarize(verdict, zone)}"


def _lead(occasion: str, verdict: Verdict, previous: Verdict | None, now: datetime) -> str:
    if occasion == "approaching" and verdict.due_at:
        return f"{duration(verdict.due_at - now).capitalize()} left"
    if occasion == "changed" and previous and verdict.running:
        if not previous.running:
            return "Duty applies" if previous.status == "no_duty" else "Reopened"
        if verdict.due_at and previous.due_at and verdict.due_at != previous.due_at:
            return "Deadline shortened" if verdict.due_at < previous.due_at else "New deadline"
    return {"opened": "New", "overdue": "OVERDUE"}.get(occasion, occasion.capitalize())
