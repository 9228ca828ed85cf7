"""Whether a change takes a station over the limit, or further, toward a neighbor in service."""

from __future__ import annotations

import numpy as np

from rules.boundary import sentences
from rules.boundary.report import Spot, highest
from rules.boundary.results import BoundaryShift
from rules.boundary.survey import ChannelSurvey, Survey, Surveyor
from rules.network.spectrum import PROTECTED
from rules.network.stations import Sector, Station

# A smaller rise, in a station that was over already, is not worth anybody's attention.
SMALLEST_RISE_DB = 0.1
# The few points that could be far over the limit are tried first, and often settle the matter.
_MARGINS_DB = (35, 25, 15, 0)


def may_be_worse(before: Station, after: Station) -> bool:
    """False if nothing radiated has changed, or power has only fallen. It needs no geometry."""
    sectors = after.sectors_on(PROTECTED)
    if after.retired or not sectors:
        return False
    if before.retired or _footing(before) != _footing(after):
        return True
    earlier = {sector.name: sector for sector in before.sectors or ()}
    for sector in sectors:
        old = earlier.get(sector.name)
        if old is None or _beam(before, old) != _beam(after, sector):
            return True
        if sector.eirp_dbm is not None and (old.eirp_dbm is None or sector.eirp_dbm > old.eirp_dbm):
            return True
    return False


def radiates_alike(before: Station, after: Station) -> bool:
    """Whether the two states have the same field at the same boundary."""
    if before.retired != after.retired or before.protected_spectrum != after.protected_spectrum:
        return False
    return not may_be_worse(before, after) and not may_be_worse(after, before)


def _footing(station: Station) -> tuple[object, ...]:
    """Where it stands, and what decides which boundary is its own."""
    return station.position, station.ground_m, station.licensee, station.all_areas


def _beam(station: Station, sector: Sector) -> tuple[object, ...]:
    """All that shapes a sector's field, but for its power."""
    height_m = station.height_m if sector.height_m is None else sector.height_m
    aim = (sector.azimuth_deg, sector.beamwidth_deg, sector.downtilt_deg, sector.pattern)
    return sector.spectrum, height_m, aim


def modification_shift(surveyor: Surveyor, before: Station, after: Station) -> BoundaryShift | None:
    """Both states are tested in the same surroundings, so only the station's own change counts."""
    if not surveyor.is_checked(after) or not may_be_worse(before, after):
        return None
    earlier = surveyor.surveys_where_binding(before, _MARGINS_DB)
    later = surveyor.surveys_where_binding(after, _MARGINS_DB)
    shift = None
    for margin_db, old, new in zip(_MARGINS_DB, earlier, later, strict=True):
        shift = find_shift(None if before.retired else old, new)
        # No point that is left out is over by the margin, so none can change this answer.
        if shift and (shift.before_dbuv_m or 0) > shift.after.across.limit_dbuv_m + margin_db:
            break
    return shift


def find_shift(before: Survey | None, after: Survey) -> BoundaryShift | None:
    """Compare the worst points by neighbor and channel, and give the worst of those that rose."""
    earlier = _over_by_neighbor(before) if before else {}
    risen = []
    for key, spot in _over_by_neighbor(after).items():
        before_dbuv_m = earlier[key].field_dbuv_m if key in earlier else None
        if before_dbuv_m is None or spot.field_dbuv_m - before_dbuv_m > SMALLEST_RISE_DB:
            risen.append((spot.as_binding(), before_dbuv_m))
    if not risen:
        return None
    point, before_dbuv_m = max(risen, key=lambda each: each[0].excess_db)
    name = after.station.name or ""
    return BoundaryShift(
        station=name,
        before_dbuv_m=None if before_dbuv_m is None else round(before_dbuv_m, 3),
        after=point,
        text=sentences.shift(name, before_dbuv_m, point),
    )


def _over_by_neighbor(survey: Survey) -> dict[tuple[str, str], Spot]:
    """The worst spot on each channel toward each area in service, if it is over the limit."""
    over = {}
    for channel in survey.channels:
        for place, neighbor in enumerate(channel.neighbors):
            spot = _worst_toward(channel, place)
            if spot and neighbor.in_service and spot.field_dbuv_m > neighbor.limit_dbuv_m:
                over[channel.channel, neighbor.area] = spot
    return over


def _worst_toward(channel: ChannelSurvey, place: int) -> Spot | None:
    return highest([channel], lambda each: np.where(each.across == place, each.predicted, np.nan))
