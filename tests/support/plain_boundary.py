"""The boundary field done slowly: one path for each point and channel, and nothing skipped."""

import math

import numpy as np
import shapely

from rules.network.antennas import Direction, loss_db
from rules.network.geometry import GEOD
from rules.network.spectrum import CHANNELS
from rules.prediction.paths import Path, Paths, path_loss


def fields(surveyor, station, terrain, points_by_channel):
    """The field by channel, latitude and longitude, once the points prove to cover the outline.

    It knows nothing of gaps between areas, or of stations with several.
    """
    found = {}
    for channel, ((low, high),) in CHANNELS.items():
        sectors = [each for each in station.sectors if overlap_mhz(each, low, high)]
        if not sectors or 2572 <= low < 2614:
            continue
        points = points_by_channel[channel]
        check_points(surveyor, station, channel, points)
        mhz = (low + high) / 2
        height_m = max(sector.height_m or station.height_m for sector in sectors)
        places = list(zip(points.lats.tolist(), points.lons.tolist(), strict=True))
        paths = [Path(station.lat, station.lon, height_m, *place, 1.5, mhz) for place in places]
        losses_db = path_loss(terrain, Paths.of(paths)).loss_db[0]
        antenna_m = (station.ground_m or ground_m(terrain, station.lat, station.lon)) + height_m

        for (lat, lon), loss in zip(places, losses_db, strict=True):
            bearing, _, meters = GEOD.inv(station.lon, station.lat, lon, lat)
            rise_m = ground_m(terrain, lat, lon) + 1.5 - antenna_m
            angle = math.atan2(rise_m, meters) - meters / (2 * 4 / 3 * 6_371_000)
            if math.isnan(angle):
                continue
            toward = Direction(bearing, math.degrees(angle))
            total_mw = 0
            for sector in sectors:
                dbm = sector.eirp_dbm - loss_db(sector, toward, surveyor.facts.patterns)
                share = overlap_mhz(sector, low, high) / overlap_mhz(sector, 0, math.inf)
                total_mw += 10 ** (dbm / 10) * share * 5.5 / (high - low)
            field = 10 * math.log10(total_mw) - loss + 20 * math.log10(mhz) + 77.2
            found[channel, lat, lon] = field - surveyor.predictor.clutter_db
    return found


def check_points(surveyor, station, channel, points):
    """Every point is on the outline and in reach, and the outline is nowhere far from one."""
    operated_in = set()
    for history in surveyor.facts.stations.values():
        other = history.at(surveyor.now)
        is_co_channel = other.spectrum and other.spectrum & CHANNELS[channel]
        if other.licensee == station.licensee and is_co_channel and not other.retired:
            operated_in.add(other.area)
    guarded = channel.lstrip("JK")
    own = []
    for name in surveyor.facts.areas:
        area = surveyor.facts.area(name, surveyor.now)
        is_licensed = area.authorized is None or area.authorized & CHANNELS[guarded]
        if name in operated_in or (area.licensee == station.licensee and is_licensed):
            own.append(area.boundary.shape)
    outline = shapely.union_all(own).boundary
    assert shapely.distance(outline, shapely.points(points.lons, points.lats)).max() < 1e-5

    reach_m = surveyor.predictor.within_km * 1000
    assert meters_to(station.lon, station.lat, points.lons, points.lats).max() <= reach_m
    lons, lats = shapely.get_coordinates(shapely.segmentize(outline, 0.002)).T
    in_reach = meters_to(station.lon, station.lat, lons, lats) < reach_m - 125
    for lon, lat in zip(lons[in_reach], lats[in_reach], strict=True):
        near = np.abs(points.lats - lat) < 0.002
        assert meters_to(lon, lat, points.lons[near], points.lats[near]).min() <= 125


def overlap_mhz(sector, low, high):
    return sum(max(0, min(high, top) - max(low, bottom)) for bottom, top in sector.spectrum)


def ground_m(terrain, lat, lon):
    return float(terrain.elevations(np.array([lat]), np.array([lon]))[0][0])


def meters_to(lon, lat, lons, lats):
    return np.array(GEOD.inv([lon] * len(lons), [lat] * len(lons), list(lons), list(lats))[2])
