"""A station inventory: registrations for what is new, and modifications for what changed."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

from models import subjects
from models.events import catalog
from models.events.schemas import Event, StationModified, StationRegistered
from models.events.station_changes import AREA_FIELDS, is_same, restate
from models.events.to_facts import build_facts
from models.times import instant, iso
from remedyclock.importers import names
from remedyclock.importers.plans import Draft, some, tally, without
from remedyclock.importers.stations.differences import Difference, compare, has_unusable_sectors
from remedyclock.importers.stations.service_areas import ServiceAreas
from remedyclock.importers.stations.sites import ROUNDING, Site, read_sites
from rules.network.stations import Station
from rules.network.timeline import Timeline
from rules.wording import count, listing


def plan(draft: Draft) -> str:
    sites = read_sites(draft)
    recorded = draft.load("station", sites)
    areas = ServiceAreas(draft)
    outcomes = []
    for site in draft.track(sites.values()):
        outcomes.append(_plan_site(draft, site, recorded[site.name], areas))
    areas.warn()
    licensees = {site.fields["licensee"] for site in sites.values() if "licensee" in site.fields}
    names.define_licensees(draft, licensees)
    if not draft.options.proposal:
        _warn_of_absent(draft, sites, licensees)
    _warn_of_names(draft, sites, areas.named)
    return tally(count(len(sites), "station"), outcomes)


def _plan_site(draft: Draft, site: Site, recorded: list[Event], areas: ServiceAreas) -> str:
    """Plan one station's events. Returns "new", "changed" or "unchanged"."""
    registration = next((each for each in recorded if isinstance(each, StationRegistered)), None)
    if registration is None:
        _settle_empty_cells(draft, site, Station(site.name))
        if accepted := areas.settle(site, Station(site.name)):
            site.fields["areas"] = accepted
        _register(draft, site)
        return "new"
    history = build_facts(recorded, draft.runtime.zone).stations[site.name]
    if history.states[-1].retired:
        draft.warn(f"Station {site.name} is retired on the record, and was left so.")
        return "unchanged"

    events_before = len(draft.events)
    _settle_empty_cells(draft, site, history.states[-1])
    from_the_start = Difference()
    if accepted := areas.settle(site, history.states[-1]):
        if _has_always_stood_there(site, registration, recorded):
            from_the_start = Difference(restate(history.states[0]), {"areas": accepted})
        else:
            site.fields["areas"] = accepted
    difference = _compare(draft, site, history.states[-1])
    if not draft.options.correct:
        if _start_is_outdated(draft, site, registration):
            del site.fields["commenced"]
        _correct(draft, site, registration, from_the_start)
        if difference:
            _modify(draft, site, history, difference)
    elif difference and any(isinstance(event, StationModified) for event in recorded):
        cause = f"it has dated changes, so {draft.option('correct')} cannot tell which is wrong"
        draft.fault(f"{cause}; supersede that event", f"station {site.name}", site.line)
    else:
        difference.site |= from_the_start.site
        _correct(draft, site, registration, difference)
    return "changed" if len(draft.events) > events_before else "unchanged"


def _settle_empty_cells(draft: Draft, site: Site, station: Station) -> None:
    """An empty height or spectrum may only restate that the record does not know it either."""
    known = {sector.name: sector for sector in station.sectors or ()}
    for label, line in site.without_spectrum.items():
        if label not in known or known[label].spectrum is not None:
            draft.fault(f"sector {label} needs channels or frequencies", "channels", line)
    if station.height_m is None and "height_m" in site.fields:
        for label in site.without_height & known.keys():
            if known[label].height_m is None:
                site.sectors[label]["height_m"] = None


def _has_always_stood_there(site: Site, first: StationRegistered, recorded: list[Event]) -> bool:
    """Whether it has never moved, nor changed its areas. If so, those offered are no change."""
    for event in recorded:
        is_a_change = isinstance(event, StationModified)
        if is_a_change and event.model_fields_set & {"lat", "lon", *AREA_FIELDS}:
            return False
    lat = site.fields.get("lat", first.lat)
    lon = site.fields.get("lon", first.lon)
    return is_same("lat", lat, first.lat, ROUNDING) and is_same("lon", lon, first.lon, ROUNDING)


def _compare(draft: Draft, site: Site, station: Station) -> Difference:
    if has_unusable_sectors(site, station):
        draft.warn(
            "A sector needs channels or frequencies, "
            "so the power and aim of those without were left out."
        )
    return compare(site, station)


def _register(draft: Draft, site: Site) -> None:
    if "licensee" not in site.fields:
        option = draft.option("licensee")
        cause = f"station {site.name} is new, so it needs one; fill it in, or give {option}"
        draft.fault(cause, "licensee", site.line)
        return
    start = {"type": "station.registered", "station": site.name, **_commencement(site)}
    content = _compare(draft, site, Station(site.name)).applied_to(start)
    sectors = count(len(content.get("sectors", ())), "sector")
    change = f"Register station {site.name} of {content['licensee']}, with {sectors}"
    if "areas" in content:
        change += f", in {listing(content['areas'])}"
    draft.add(content, f"{change}.", site.line)


def _commencement(site: Site) -> dict[str, Any]:
    if "commenced" not in site.fields:
        return {}
    return {"commenced": site.fields["commenced"] and iso(site.fields["commenced"])}


def _start_is_outdated(draft: Draft, site: Site, current: StationRegistered) -> bool:
    """An old export must not undo a start date that staff have supplied or corrected since."""
    given = site.fields.get("commenced", current.commenced)
    replaced = draft.superseded.get(current.subject, [])
    former = {None, *(each.commenced for each in replaced if isinstance(each, StationRegistered))}
    outdated = given != current.commenced and given in former
    if outdated:
        draft.warn(
            f"Station {site.name} keeps its start date of {current.commenced}; "
            f"{draft.option('correct')} would replace it."
        )
    return outdated


def _correct(draft: Draft, site: Site, old: StationRegistered, difference: Difference) -> None:
    """Replace the registration. A station commences once, so a new date is a correction."""
    phrases = difference.phrases(draft.field_name)
    commenced = site.fields.get("commenced", old.commenced)
    if commenced != old.commenced:
        phrases.append(f"commenced {old.commenced or 'unknown'} to {commenced or 'unknown'}")
    if phrases:
        content = difference.applied_to({**without(old), **_commencement(site)})
        change = f"Correct station {site.name} from the beginning: {'; '.join(phrases)}."
        draft.add({**content, "supersedes": old.id}, change, site.line)


def _modify(draft: Draft, site: Site, history: Timeline[Station], current: Difference) -> None:
    """Date the changes. A date can decide a window, so none is ever assumed."""
    dates = {name: moment or draft.at for name, moment in site.dates.items()}
    zone = draft.runtime.zone
    latest = max(filter(None, dates.values()), key=lambda at: instant(at, zone), default=None)
    if latest is None or any(dates.get(name, latest) is None for name in current.sectors):
        cause = (
            f"it has changed ({'; '.join(current.phrases(draft.field_name))}), but when? "
            f"Give the date in a `modified` column or with {draft.option('at')}, "
            f"or choose {draft.option('correct')} if the record was wrong"
        )
        draft.fault(cause, f"station {site.name}", site.line)
        return
    if history.moments and history.moments[-1] > instant(latest, zone):
        after = draft.time_text(latest)
        draft.warn(f"Station {site.name} has changes on record after {after}, which stand.")
    difference = compare(site, history.at(instant(latest, zone)))
    for at, part in difference.by_date(dates, latest).items():
        _add_modification(draft, site, at, part)


def _add_modification(draft: Draft, site: Site, at: datetime | date, part: Difference) -> None:
    content = {"type": "station.modified", "station": site.name, "at": iso(at), **part.content()}
    phrases = "; ".join(part.phrases(draft.field_name))
    change = f"Modify station {site.name} as of {draft.time_text(at)}: {phrases}."
    draft.add(content, change, site.line)


def _warn_of_absent(draft: Draft, sites: Mapping[str, Site], licensees: set[str]) -> None:
    with draft.runtime.database.read() as connection:
        ever_theirs = catalog.stations_of(connection, "licensee", licensees)
    unlisted = subjects.names("station", ever_theirs) - sites.keys()
    absent = []
    for name, history in draft.load_facts("station", unlisted).stations.items():
        latest = history.states[-1]
        if latest.licensee in licensees and not latest.retired:
            absent.append(name)
    if absent:
        listed = some(sorted(absent), 100)
        draft.warn(f"On record but absent from the file, and not retired: {listed}.")


def _warn_of_names(draft: Draft, sites: Mapping[str, Site], areas: set[str]) -> None:
    patterns = set()
    for site in sites.values():
        patterns |= {sector.get("pattern") for sector in site.sectors.values()}
    names.warn_of_lookalikes(draft, "station", sites)
    names.warn_of_lookalikes(draft, "area", areas)
    names.warn_of_unknown(draft, "area", areas, "cases that need its boundary are provisional")
    names.warn_of_unknown(draft, "pattern", patterns, "a standard antenna stands in for it")
