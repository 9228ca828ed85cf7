"""A verdict's fields as labeled text, for the terminal, the console and the report."""

from __future__ import annotations

from datetime import datetime, tzinfo

from models.clocks import Acknowledgement
from rules.facts import Area
from rules.network.spectrum import channel_names
from rules.verdicts import CaseVerdict, ChannelVerdict, StationFigures, Verdict
from rules.wording import (
    UNKNOWN,
    channel_list,
    duration,
    floor_to,
    kilometers,
    meters,
    when,
    window_length,
)

CHANNEL_HEADINGS = (
    "Channels",
    "Interferer's area",
    "Interferer's benchmark",
    "Victim's area",
    "Victim's benchmark",
    "Status",
)


def time_left(verdict: Verdict, now: datetime) -> str:
    """Such as "3 h left" or "20 min overdue". Empty for a clock that is not running."""
    if not verdict.running or verdict.due_at is None:
        return ""
    state = "overdue" if now > verdict.due_at else "left"
    return f"{duration(verdict.due_at - now)} {state}"


def owed_by(verdict: Verdict) -> str:
    """The licensee that must act, and whether that is us."""
    if verdict.ours is False and verdict.we_hold_license:
        return f"{verdict.owed_by} (not us, but on our license)"
    whose = {True: "us", False: "not us", None: "may be us"}[verdict.ours]
    return f"{verdict.owed_by or UNKNOWN} ({whose})"


def clearing_height(max_height_m: float | None) -> str:
    """The highest antenna that is within the benchmark, rounded down."""
    if max_height_m is None:
        return "–"
    if max_height_m <= 0:
        return "no height"
    return f"{floor_to(max_height_m, 1):.1f} m"


def summary(
    verdict: Verdict, acknowledgement: Acknowledgement | None, zone: tzinfo
) -> dict[str, str]:
    """The main facts of any kind of clock, by label. Those that do not apply are left out."""
    rows = {"Status": verdict.status_text}
    if verdict.provisional:
        rows["Status"] += ", provisional"
    if verdict.due_at:
        rows["Owed by"] = owed_by(verdict)
    rows["Received"] = when(verdict.received_at, zone)
    if verdict.window:
        rows["Window"] = window_length(verdict.window)
    if verdict.due_at:
        rows["Due"] = when(verdict.due_at, zone)
    if verdict.closed_at:
        rows["Closed"] = when(verdict.closed_at, zone)
    if acknowledgement:
        rows["Acknowledged"] = f"{when(acknowledgement.at, zone)}, by {acknowledgement.by}"
    return rows


def station_table(verdict: CaseVerdict) -> list[tuple[str, str, str]]:
    """A label, then the interferer's figure and the victim's, as they stood at receipt."""
    interferer = _column(verdict.interferer)
    victim = _column(verdict.victim)
    sides = (verdict.interferer, verdict.victim)
    if all(side.holder in (None, side.licensee) for side in sides):
        del interferer["License holder"]
    if not any(side.call_sign for side in sides):
        del interferer["Call sign"]
    rows = [(label, interferer[label], victim[label]) for label in interferer]
    deemed = str(verdict.interferer.deemed_commenced or UNKNOWN)
    rows.append(("Deemed commenced", deemed, "not applicable"))
    return rows


def channel_table(verdict: CaseVerdict) -> list[tuple[str, ...]]:
    """A row under `CHANNEL_HEADINGS` for each group of channels, if the case has several."""
    if len(verdict.by_channel) < 2:
        return []
    return [_channel_row(verdict, group) for group in verdict.by_channel]


def _channel_row(verdict: CaseVerdict, group: ChannelVerdict) -> tuple[str, ...]:
    return (
        channel_list(group.channels),
        _area(group.interferer_area, group.interferer_holder, verdict.interferer),
        meters(group.interferer_benchmark_m),
        _area(group.victim_area, group.victim_holder, verdict.victim),
        meters(group.victim_benchmark_m),
        group.status.replace("_", " "),
    )


def _area(name: str | None, holder: str | None, station: StationFigures) -> str:
    """The area's name, with its holder where the station's operator leases it."""
    if name and holder and holder != station.licensee:
        return f"{name} (held by {holder})"
    return name or UNKNOWN


def authorized_channels(area: Area) -> str:
    if area.authorized is None:
        return "not given"
    return channel_list(channel_names(area.authorized))


def _column(figures: StationFigures) -> dict[str, str]:
    return {
        "Station": figures.station or UNKNOWN,
        "Operator": figures.licensee or UNKNOWN,
        "Area": figures.area or UNKNOWN,
        "License holder": figures.holder or UNKNOWN,
        "Call sign": figures.call_sign or UNKNOWN,
        "Distance to the other area": kilometers(figures.distance_km),
        "Ground elevation": meters(figures.ground_m),
        "Antenna above ground": meters(figures.height_m),
        "Average elevation, 3 to 16 km": meters(figures.average_elevation_m),
        "Height above average (HAAE)": meters(figures.haae_m),
        "Height benchmark": meters(figures.benchmark_m),
        "Exceeds its benchmark": {True: "yes", False: "no", None: UNKNOWN}[figures.exceeds],
        "Commenced": str(figures.commenced or UNKNOWN),
    }
