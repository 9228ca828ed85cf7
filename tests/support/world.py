"""A small flat world in which every figure can be worked out by hand.

The ground is at 100 m. Our area `West` and the neighbor's `East` meet at 100° W. Our `tx` is
13 km from the border (benchmark 9.9 m) with a 40 m antenna; their `rx` is 29 km from it
(benchmark 49.5 m) with a 10 m antenna. So by default there is a duty, and 90 days to meet it.
"""

from datetime import UTC, datetime, timedelta
from itertools import count

import numpy as np
import rasterio

from rules.network.geometry import GEOD

ZONE = "America/Chicago"
GROUND_M = 100
RECEIVED = datetime(2026, 6, 1, 16, tzinfo=UTC)
CHANNELS = ["A1", "A2", "A3"]

_ids = count()


def at(**after):
    """An ISO time this long after the default notice was received."""
    return (RECEIVED + timedelta(**after)).isoformat().replace("+00:00", "Z")


def east_of_border(km, lat=40.5):
    return {"lat": lat, "lon": round(GEOD.fwd(-100, lat, 90, km * 1000)[0], 8)}


def event(kind, /, **fields):
    """Ids rise with each call. A field given as `...` is left out."""
    given = {name: value for name, value in fields.items() if value is not ...}
    return {"id": f"e{next(_ids):07}", "type": kind, **given}


def box(west, south, east, north):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return {"type": "Polygon", "coordinates": [ring]}


def sector(name="a", **fields):
    spectrum = {} if "low_mhz" in fields else {"channels": CHANNELS}
    given = {"sector": name, **spectrum, "eirp_dbm": 60, **fields}
    return {key: value for key, value in given.items() if value is not ...}


def base(**west):
    return [
        event("licensee.defined", id="ours", licensee="ours", ours=True),
        event("licensee.defined", id="east", licensee="east"),
        event(
            "area.defined",
            id="West",
            area="West",
            licensee="ours",
            geometry=box(-101, 40, -100, 41),
            **west,
        ),
        event(
            "area.defined", id="East", area="East", licensee="east", geometry=box(-100, 40, -99, 41)
        ),
    ]


def tx(**fields):
    site = {"station": "tx", "licensee": "ours", "area": "West", **east_of_border(-13)}
    usual = {"height_m": 40, "commenced": "2018-04-02", "sectors": [sector(azimuth_deg=90)]}
    return event("station.registered", **{**site, **usual, **fields})


def rx(**fields):
    site = {"station": "rx", "licensee": "east", "area": "East", **east_of_border(29)}
    usual = {"height_m": 10, "commenced": "2021-06-15", "sectors": [sector()]}
    return event("station.registered", **{**site, **usual, **fields})


def notice(name="N", **fields):
    usual = {"notice": name, "at": at(), "interferer": "tx", "victim": "rx", "level_dbm": -95}
    return event("notice.received", **{**usual, **fields})


def modify(when, station="tx", **fields):
    return event("station.modified", station=station, at=when, **fields)


def retune(when, name="a", station="tx", **fields):
    return modify(when, station, sectors=[{"sector": name, **fields}])


def measure(when, level_dbm, name="N", **fields):
    return event("measurement.recorded", notice=name, at=when, level_dbm=level_dbm, **fields)


def agree(when, **terms):
    return event("agreement.recorded", **{"at": when, "licensees": ["ours", "east"], **terms})


def withdraw(when, name="N"):
    return event("notice.withdrawn", notice=name, at=when)


def void(voided):
    return event("event.voided", supersedes=voided["id"])


def confirm(confirmed):
    return event("event.confirmed", event=confirmed["id"])


def request(name="R", **fields):
    usual = {"request": name, "at": at(), "from": "east", "to": "ours", "area": "West"}
    return event("request.received", **{**usual, **fields})


def complaint(name="C", **fields):
    usual = {"at": at(), "interferer": "tx", "victim": "rx", "victim_is": "pre-existing"}
    return event("complaint.received", **{"complaint": name, **usual, **fields})


def network(**interferer):
    return [*base(), tx(**interferer), rx()]


def licensed_network(interferer=None, victim=None):
    """Both stations have a 20 MHz carrier, on one license for A1 to A3 and another for B1 to B3.

    `East-B` begins 20 km past the border, so on B1 `tx` has a benchmark of 64 m, and is within it.
    """
    far_east = box(east_of_border(20)["lon"], 40, -99, 41)
    licenses = [
        ("West-A", "ours", box(-101, 40, -100, 41), CHANNELS),
        ("West-B", "ours", box(-101, 40, -100, 41), ["B1", "B2", "B3"]),
        ("East-A", "east", box(-100, 40, -99, 41), CHANNELS),
        ("East-B", "east", far_east, ["B1", "B2", "B3"]),
    ]
    events = base()
    for name, holder, geometry, channels in licenses:
        area = {"area": name, "licensee": holder, "geometry": geometry, "channels": channels}
        events.append(event("area.defined", id=name, **area))
    carrier = {"area": ..., "sectors": [sector(low_mhz=2502, high_mhz=2522)]}
    events.append(tx(**{**carrier, "areas": ["West-A", "West-B"], **(interferer or {})}))
    events.append(rx(**{**carrier, "areas": ["East-B", "East-A"], **(victim or {})}))
    return events


def urgent_case(name="N"):
    """A whole 24-hour case."""
    return [*network(commenced="2024-02-01"), notice(name)]


def write_raster(path, heights, west, north, pixel, *, crs="EPSG:4326", units=None, **options):
    heights = np.asarray(heights)
    path.parent.mkdir(parents=True, exist_ok=True)
    layout = {
        "height": heights.shape[0],
        "width": heights.shape[1],
        "count": 1,
        "dtype": heights.dtype,
    }
    transform = rasterio.Affine(pixel, 0, west, 0, -pixel, north)
    with rasterio.open(
        path, "w", "GTiff", crs=crs, transform=transform, **layout, **options
    ) as raster:
        raster.write(heights, 1)
        if units:
            raster.units = [units]
    return path


def write_flat_terrain(path, meters=GROUND_M):
    return write_raster(path, np.full((240, 480), meters, np.int16), -101, 41, 1 / 240)
