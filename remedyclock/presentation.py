"""A verdict's fields as labeled text, for the terminal, the console and the report."""

from __future__ import annotations

from datetime import datetime, tzinfo

from models.clocks import Acknowledgement
from rules.verdicts import CaseVerdict, StationFigures, Verdict
from rules.wording import duration, floor_to, when, window_length

UNKNOWN = "unknown"


def time_left(verdict: Verdict, now: datetime) -> str:
    if not verdict.running or verdict.due_at is None:
        return ""
    return f"{duration(verdict.due_at - now)} {'overdue' if now > verdict.due_at else 'left'}"


def owed_by(verdict: Verdict) -> str:
    whose = {True: "us", False: "not us", None: "may be us"}[verdict.ours]
    return f"{verdict.owed_by or UNKNOWN} ({whose})"


def clearing_height(max_height_m: float | None) -> str:
    if max_height_m is None:
        return "–"
    return f"{floor_to(max_height_m, 1):.1f} m" if max_height_m > 0 else "no height"


def summary(
    verdict: Verdict, acknowledgement: Acknowledgement | None, zone: tzinfo
) -> dict[str, str]:
    rows = {
        "Status": verdict.status_text + (", provisional" if verdict.provisional else ""),
        "Owed by": owed_by(verdict) if verdict.due_at else None,
        "Received": when(verdict.received_at, zone),
        "Window": window_length(verdict.window) if verdict.window else None,
        "Due": when(verdict.due_at, zone) if verdict.due_at else None,
        "Closed": when(verdict.closed_at, zone) if verdict.closed_at else None,
        "Acknowledged": (
            acknowledgement and f"{when(acknowledgement.at, zone)}, by {acknowledgement.by}"
        ),
    }
    return {label: text for label, text in rows.items() if text}


def station_table(verdict: CaseVerdict) -> list[tuple[str, str, str]]:
    """A label, then the interferer's figure and the victim's, as they stood at receipt."""
    interferer, victim = _column(verdict.interferer), _column(verdict.victim)
    rows = [(label, text, victim[label]) for label, text in interferer.items()]
    return [
        *rows,
        ("Deemed commenced", str(verdict.interferer.deemed_commenced or UNKNOWN), "not applicable"),
    ]


def _column(figures: StationFigures) -> dict[str, str]:
    def meters(value: float | None) -> str:
        return UNKNOWN if value is None else f"{value:.1f} m"

    return {
        "Station": figures.station or UNKNOWN,
        "Licensee": figures.licensee or UNKNOWN,
        "Area": figures.area or UNKNOWN,
        "Distance to the other area": (
            UNKNOWN if figures.distance_km is None else f"{figures.distance_km:.2f} km"
        ),
        "Ground elevation": meters(figures.ground_m),
        "Antenna above ground": meters(figures.height_m),
        "Average elevation, 3 to 16 km": meters(figures.average_elevation_m),
        "Height above average (HAAE)": meters(figures.haae_m),
        "Height benchmark": meters(figures.benchmark_m),
        "Exceeds its benchmark": {True: "yes", False: "no", None: UNKNOWN}[figures.exceeds],
        "Commenced": str(figures.commenced or UNKNOWN),
    }
