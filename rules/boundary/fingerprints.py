"""Telling that a station's stored result still holds, without predicting anything."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping

import rules
from rules.boundary.survey import Plan, Surveyor
from rules.network.stations import Station


def fingerprint_of(surveyor: Surveyor, station: Station, terrain_stamps: Mapping[str, str]) -> str:
    """A hash of all that the station's survey depends on."""
    predictor = surveyor.predictor
    plan = Plan(surveyor, station)
    patterns = [surveyor.facts.patterns.get(each.pattern or "") for each in station.sectors or ()]
    inputs: list[object] = [
        (rules.VERSION, predictor.within_km, predictor.clutter_db, sorted(terrain_stamps.items())),
        (station.position, station.ground_m, station.sectors, patterns),
        (sorted(plan.missing), sorted(plan.leased)),
    ]
    for (points, height_m), channels in plan.groups.items():
        inputs += [height_m, points.lats.tobytes(), points.lons.tobytes()]
        for each in channels:
            inputs += [each.channel, each.neighbors, each.across.tobytes()]
    return hashlib.sha256(repr(inputs).encode()).hexdigest()
