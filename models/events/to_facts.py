"""From the events that count to the facts that the rules take."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime, tzinfo
from typing import Any

from models.events import schemas as e
from models.times import instant
from rules.antennas import Pattern
from rules.facts import Agreement, Area, Complaint, Facts, Measurement, Notice, Request
from rules.spectrum import of_channels, span
from rules.stations import Sector, Station
from rules.timeline import Timeline

_BEGINNING = datetime.min.replace(tzinfo=UTC)

SITE_FIELDS = frozenset({"licensee", "area", "lat", "lon", "ground_m", "height_m", "rx_height_m"})
SPECTRUM_FIELDS = frozenset({"channels", "low_mhz", "high_mhz"})
SECTOR_FIELDS = e.SectorChange.model_fields.keys() - SPECTRUM_FIELDS - {"sector", "removed"}


def build_facts(events: Iterable[e.Event], zone: tzinfo) -> Facts:
    """Order of arrival cannot matter, because events apply in order of `at`, then of `id`."""
    facts = Facts()
    timed = [(happened_at(event, zone), event) for event in events]
    for at, event in sorted(timed, key=lambda each: (each[0], each[1].id)):
        if isinstance(event, e.StationEvent):
            _apply_to_station(facts, event, at)
        elif isinstance(event, e.CaseEvent):
            _apply_to_case(facts, event, at)
        elif isinstance(event, e.RequestEvent | e.ComplaintEvent):
            _apply_to_other_clock(facts, event, at)
        else:
            _define(facts, event, at, zone)
    return facts


def happened_at(event: e.Event, zone: tzinfo) -> datetime:
    at = event.happened
    return _BEGINNING if at is None else instant(at, zone)


def _define(facts: Facts, event: e.Event, at: datetime, zone: tzinfo) -> None:
    match event:
        case e.LicenseeDefined():
            facts.ours[event.licensee] = event.ours
        case e.PatternDefined():
            facts.patterns[event.pattern] = Pattern(event.horizontal_db, event.vertical_db)
        case e.AreaDefined():
            authorized = of_channels(tuple(event.channels)) if event.channels else None
            area = Area(event.area, event.licensee, event.boundary, authorized, event.estimated)
            facts.areas.setdefault(event.area, Timeline([None])).add(at, area)
        case e.AgreementRecorded():
            agreement = to_agreement(event, zone)
            facts.agreements.setdefault(agreement.licensees, []).append(agreement)


def to_agreement(event: e.AgreementRecorded, zone: tzinfo) -> Agreement:
    return Agreement(
        at=instant(event.at, zone),
        licensees=frozenset(event.licensees),
        stations=frozenset(event.stations) if event.stations else None,
        excuses=event.excuses,
        until=instant(event.until, zone) if event.until else None,
        waives=event.waives,
        limit_dbm=event.limit_dbm,
        window_hours=event.window_hours,
    )


def _apply_to_case(facts: Facts, event: e.CaseEvent, at: datetime) -> None:
    match event:
        case e.NoticeReceived():
            facts.notices[event.notice] = Notice(
                name=event.notice,
                at=at,
                time_assumed=not isinstance(event.at, datetime),
                interferer=event.interferer,
                victim=event.victim,
                level_dbm=event.level_dbm,
                bandwidth_mhz=event.bandwidth_mhz,
                sender=event.sender,
                recipient=event.recipient,
            )
        case e.MeasurementRecorded():
            measurement = Measurement(at, event.level_dbm, event.bandwidth_mhz)
            facts.measurements.setdefault(event.notice, []).append(measurement)
        case e.NoticeWithdrawn():
            facts.withdrawn.setdefault(event.notice, at)


def _apply_to_other_clock(facts: Facts, event: e.Event, at: datetime) -> None:
    match event:
        case e.RequestReceived():
            request = Request(event.request, at, event.sender, event.recipient, event.area)
            facts.requests[event.request] = request
        case e.RequestAnswered():
            facts.answered.setdefault(event.request, at)
        case e.ComplaintReceived():
            is_new = event.victim_is == "new"
            complaint = Complaint(event.complaint, at, event.interferer, event.victim, is_new)
            facts.complaints[event.complaint] = complaint
        case e.ComplaintAttenuated():
            facts.attenuated.setdefault((event.complaint, event.station), at)
        case e.ComplaintResolved():
            facts.resolved.setdefault(event.complaint, at)


def _apply_to_station(facts: Facts, event: e.StationEvent, at: datetime) -> None:
    if isinstance(event, e.StationRegistered):
        sectors = _change_sectors(None, event.sectors or [])
        site = {field: getattr(event, field) for field in SITE_FIELDS}
        station = Station(event.station, commenced=event.commenced, sectors=sectors, **site)
        facts.stations[event.station] = Timeline([station])
    elif history := facts.stations.get(event.station):
        before = history.states[-1]
        if isinstance(event, e.StationModified):
            history.add(at, _modify(before, event))
        else:
            history.add(at, replace(before, retired=True))


def _modify(station: Station, event: e.StationModified) -> Station:
    changes = {field: getattr(event, field) for field in event.model_fields_set & SITE_FIELDS}
    if any(
        changes.get(axis, was) != was for axis, was in (("lat", station.lat), ("lon", station.lon))
    ):
        changes.setdefault("ground_m", None)
    if "sectors" in event.model_fields_set:
        given = event.sectors
        changes["sectors"] = None if given is None else _change_sectors(station.sectors, given)
    return replace(station, **changes)


def _change_sectors(
    sectors: tuple[Sector, ...] | None, changes: Iterable[e.SectorChange]
) -> tuple[Sector, ...] | None:
    by_name = {sector.name: sector for sector in sectors or ()}
    for change in changes:
        if change.removed:
            by_name.pop(change.sector, None)
        elif sector := by_name.get(change.sector):
            by_name[change.sector] = replace(sector, **_sector_fields(change))
        else:
            by_name[change.sector] = Sector(change.sector, **_sector_fields(change))
    # Sectors that were never described stay unknown, which is not the same as none.
    return None if sectors is None and not by_name else tuple(by_name.values())


def _sector_fields(change: e.SectorChange) -> dict[str, Any]:
    given = change.model_fields_set
    fields = {field: getattr(change, field) for field in given & SECTOR_FIELDS}
    if "joint_with" in fields:
        fields["joint_with"] = tuple(change.joint_with or ()) or None
    if fields.get("modulation") == "digital":
        fields["modulation"] = None
    if change.channels:
        fields["spectrum"] = of_channels(tuple(change.channels))
    elif change.low_mhz and change.high_mhz:
        fields["spectrum"] = span(change.low_mhz, change.high_mhz)
    elif given & SPECTRUM_FIELDS:
        fields["spectrum"] = None
    return fields
