"""A request under § 27.1221(f), for the particulars of a neighbor's base stations."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from models import subjects
from models.errors import InputError, NotFoundError
from models.events import catalog
from models.events.fields import check_name
from remedyclock.evidence import formal
from remedyclock.letters import phrases
from remedyclock.letters.letter import Letter, clock_name, compose
from remedyclock.letters.parties import Party, load_licensees, our_licensees, our_side, their_side
from remedyclock.planning.inventory import StationFilter, find_stations
from rules.areas import areas_by_channel
from rules.facts import Area, Facts
from rules.network.spectrum import BAND, CHANNELS, Spectrum
from rules.network.stations import Station
from rules.requests import ANSWER_DAYS
from rules.terrain.sources import Bounds
from rules.windows import local_date
from rules.wording import listing
from worker.runtime.process import Runtime
from worker.watch.network import load_areas, load_facts

_PARTICULARS = (
    "the geographic coordinates;",
    "the height above ground level of the center of radiation "
    "of each transmit and receive antenna; and",
    "the date on which transmissions commenced.",
)


class _Entitlement(NamedTuple):
    """What gives us the right to ask: an operating station on these channels, in this area."""

    distance_km: float
    sender: Party
    area: Area
    channels: list[str]


def draft_request(runtime: Runtime, area_name: str, operator: str | None = None) -> Letter:
    """To the area's holder and one operator, since its lessees are strangers to each other."""
    area_name = check_name(area_name, "area")
    areas = load_areas(runtime)
    if area_name not in areas:
        raise NotFoundError(f"there is no area named {area_name!r}")
    area = areas[area_name]
    ours = set(our_licensees(runtime))
    stations = [each for each in _operating_in(runtime, area) if each.licensee not in ours]
    operators = sorted({each.licensee for each in stations if each.licensee})
    operator = _choose_operator(area, operators, operator)
    addressee = operator or area.licensee
    if addressee in ours:
        raise InputError(f"{area.name} is our own area, and no other licensee operates in it")

    spectrum = area.authorized or _used_by(stations)
    held = [each.name for each in areas.values() if each.licensee in ours]
    entitlement = _nearest_entitlement(runtime, area, spectrum or BAND, ours, held)
    sender = entitlement.sender
    facts = load_licensees(runtime, addressee, area.licensee)
    today = local_date(runtime.now(), runtime.zone)

    warnings = []
    if not spectrum:
        warnings.append(f"No channels are on file for {area.name}. Check that it is co-channel.")
    if others := [name for name in operators if name != addressee]:
        warnings.append(f"Write separately to each other operator there: {listing(others)}.")
    return compose(
        sender,
        their_side(facts, operator, [area], sender),
        today,
        f"Request for station information under 47 CFR § 27.1221(f): {area.call_sign or area.name}",
        _paragraphs(area, entitlement, known_co_channel=bool(spectrum)),
        warnings=warnings,
        kind="request",
        about=subjects.key("area", area.name),
        on_receipt={
            "type": "request.received",
            "request": clock_name(today, addressee, area.name),
            "area": area.name,
            "from": sender.licensee.name,
            "to": addressee,
        },
    )


def _paragraphs(area: Area, entitlement: _Entitlement, *, known_co_channel: bool) -> Iterator[str]:
    sender = entitlement.sender
    channels = formal.channels(entitlement.channels)
    theirs = phrases.license_name(area)
    relation = f"That GSA is proximate to the GSA of {theirs}, which is co-channel."
    if not known_co_channel:
        relation = f"That GSA is proximate to the GSA of {theirs}, which we take to be co-channel."
    yield (
        f"{sender.name} has an operational base station on {channels}, in the geographic service "
        f"area (GSA) of {phrases.license_name(entitlement.area)}. {relation}"
    )
    yield phrases.bullets(
        "Under 47 CFR § 27.1221(f), please give us, for each of your base stations in your GSA:",
        _PARTICULARS,
    )
    yield (
        f"The rule requires this information within {ANSWER_DAYS} days of your receipt of this "
        "request. Please confirm the date on which you received it."
    )
    yield (
        "The rule does not require them, but each antenna's channels, EIRP, azimuth and downtilt "
        "would help us to avoid interference. A spreadsheet with a row for each antenna is welcome."
    )
    yield (
        "As § 27.1221(f) provides, we will not disclose what you send to other parties, "
        "except as required to ensure compliance with that section."
    )


def _operating_in(runtime: Runtime, area: Area) -> list[Station]:
    stations = find_stations(runtime, StationFilter(area=area.name))
    return [station for station in stations if not station.retired]


def _choose_operator(area: Area, operators: list[str], asked: str | None) -> str | None:
    """None for a letter to the holder alone."""
    if asked:
        asked = check_name(asked, "operator")
        if asked not in operators:
            raise NotFoundError(f"no neighbor named {asked!r} has a station on file in {area.name}")
        return asked
    if area.licensee in operators:
        return area.licensee
    return next(iter(operators), None)


def _used_by(stations: list[Station]) -> Spectrum:
    return Spectrum.of(part for station in stations for part in station.spectrum or ())


def _nearest_entitlement(
    runtime: Runtime, area: Area, spectrum: Spectrum, ours: set[str], held: list[str]
) -> _Entitlement:
    within_km = runtime.settings.screen_within_km
    with runtime.database.read() as connection:
        near = catalog.stations_near(connection, Bounds(*area.boundary.shape.bounds), within_km)
        operated = catalog.stations_of(connection, "licensee", ours)
        leased_out = catalog.stations_of(connection, "area", held)
    facts = load_facts(runtime, near & (operated | leased_out))
    found: list[_Entitlement] = []
    for name in sorted(facts.stations):
        station = facts.history(name).at(runtime.now())
        found += _entitlements(runtime, facts, station, area, spectrum)
    nearest = min(found, key=lambda each: each.distance_km, default=None)
    if nearest is None or nearest.distance_km > within_km:
        raise InputError(
            "§ 27.1221(f) is for a co-channel licensee with an operational station in a proximate "
            f"area, and no such station of ours is on file within {within_km:g} km of {area.name}"
        )
    return nearest


def _entitlements(
    runtime: Runtime, facts: Facts, station: Station, asked_about: Area, spectrum: Spectrum
) -> Iterator[_Entitlement]:
    now = runtime.now()
    if station.position is None or not _is_operational(station, local_date(now, runtime.zone)):
        return
    distance_km = asked_about.boundary.distance_km(station.position) or 0.0
    for name, channels in areas_by_channel(station, facts, now).items():
        area = facts.area(name, now)
        shared = [channel for channel in channels if CHANNELS[channel] & spectrum]
        sender = our_side(facts, station.licensee, [area])
        if area and sender and shared and name != asked_about.name:
            yield _Entitlement(distance_km, sender, area, shared)


def _is_operational(station: Station, today: date) -> bool:
    return not station.retired and (station.commenced or today) <= today
