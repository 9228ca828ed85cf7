"""A station and its own service areas."""

from __future__ import annotations

from datetime import datetime

from rules.facts import Facts
from rules.stations import Station
from rules.timeline import Timeline

# Boundaries are generalized, and a site may stand just over one. Farther than this is a slip.
DOUBTFUL_BEYOND_KM = 5


def has_doubtful_coordinates(station: Station, facts: Facts, moment: datetime) -> bool:
    """Whether the station stands far outside all its own areas, and nobody has confirmed that."""
    if station.location_confirmed:
        return False
    distance_km = distance_outside_km(station, facts, moment)
    return distance_km is not None and distance_km > DOUBTFUL_BEYOND_KM


def distance_outside_km(station: Station, facts: Facts, moment: datetime) -> float | None:
    """How far the station is from the nearest of its own areas: 0 inside one, None if unknown."""
    site = station.position
    if site is None:
        return None
    distances_km = []
    for name in station.all_areas:
        area = facts.area(name, moment)
        if area is None:
            return None
        distances_km.append(area.boundary.distance_km(site) or 0.0)
    return min(distances_km, default=None)


def moments_of_change(history: Timeline[Station], facts: Facts) -> set[datetime]:
    """When the station changed, and when any area that it has ever had did."""
    moments = set(history.moments)
    for station in history.states:
        for name in station.all_areas:
            if name in facts.areas:
                moments.update(facts.areas[name].moments)
    return moments
