"""An alert's subject line, which alone must say what is due, when, and whose it is to fix."""

from __future__ import annotations

from datetime import datetime, tzinfo

from rules.verdicts import Verdict
from rules.wording import duration, when, window_adjective

_LEADS = {"opened": "New", "overdue": "OVERDUE"}


def summarize(verdict: Verdict, zone: tzinfo) -> str:
    """Such as "ours to fix by Tue Jun 2, 2026 11:00 CDT (24-hour clock)", or "remedied"."""
    if verdict.has_flag("voided"):
        return "voided, perhaps by a slip" if verdict.doubts else "voided, as entered in error"
    if verdict.has_flag("may_be_reversed"):
        return "no duty, unless its stations are the wrong way round"
    if not verdict.running or verdict.due_at is None:
        return verdict.status_text
    whose = verdict.whose()
    if verdict.ours is False and not verdict.may_be_ours:
        whose += ", not ours,"
    clock = f"{window_adjective(verdict.window or '24h')} clock"
    if verdict.provisional:
        clock += ", provisional"
    return f"{whose} by {when(verdict.due_at, zone)} ({clock})"


def headline(
    occasion: str, verdict: Verdict, previous: Verdict | None, now: datetime, zone: tzinfo
) -> str:
    lead = _lead(occasion, verdict, previous, now)
    if verdict.status == "overdue" and occasion != "overdue":
        lead += ", OVERDUE"
    return f"{lead}: {verdict.noun} {verdict.name}, {summarize(verdict, zone)}"


def _lead(occasion: str, verdict: Verdict, previous: Verdict | None, now: datetime) -> str:
    if occasion == "approaching" and verdict.due_at:
        return f"{duration(verdict.due_at - now).capitalize()} left"
    if occasion == "changed" and previous and verdict.running:
        return _what_changed(verdict, previous)
    return _LEADS.get(occasion, occasion.capitalize())


def _what_changed(verdict: Verdict, previous: Verdict) -> str:
    if previous.status == "no_duty":
        return "Duty applies"
    if not previous.running:
        return "Reopened"
    if verdict.due_at and previous.due_at and verdict.due_at < previous.due_at:
        return "Deadline shortened"
    if verdict.due_at != previous.due_at:
        return "New deadline"
    if previous.status == "overdue" and verdict.status == "open":
        return "Not overdue after all"
    if verdict.ours and not previous.may_be_ours:
        return "Now ours"
    if len(verdict.doubts) > len(previous.doubts):
        return "Possible slip"
    return "Changed"
