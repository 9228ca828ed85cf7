"""Seeded networks, on real terrain and counties where the reference data is at hand."""

import json
import random
from datetime import timedelta
from itertools import product

import numpy as np
import shapely
from shapely.geometry import mapping, shape

from tests.support import world as w
from tests.support.needs import REFERENCE
from worker.runtime.process import utc_now

SPECTRA = [["A1", "A2", "A3"], ["A1", "A2", "A3", "B1"], ["A3", "B1", "B2"], ["G1", "G2", "A1"]]
# Inside the terrain by the length of a radial.
NORCAL = shapely.box(-122.8, 37.2, -120.2, 39.8)


def terrain_and_counties(folder):
    real = REFERENCE / "data" / "terrain" / "norcal"
    if real.exists():
        counties = json.loads((REFERENCE / "data/areas/norcal_counties.geojson").read_text())
        return real, [shape(feature["geometry"]) for feature in counties["features"]]
    print("The reference data is absent, so the terrain and the counties are generated.")
    generated = write_tiles(folder / "terrain", range(-123, -120), range(37, 40), 1200)
    return generated, grid(-123, 37, 6, 6)


def grid(west, south, across, up, vertices=400):
    """Square counties, half a degree on a side."""
    counties = []
    for column, row in product(range(across), range(up)):
        x, y = west + column / 2, south + row / 2
        counties.append(shapely.box(x, y, x + 0.5, y + 0.5).segmentize(2 / vertices))
    return counties


def write_tiles(folder, wests, souths, pixels):
    """Tiles of one degree, all with the same hills, which join up at the edges."""
    rows, cols = np.indices((pixels, pixels), np.float32) * (2 * np.pi / pixels)
    hills = 300 + 60 * np.sin(9 * rows) * np.cos(7 * cols) + 9 * np.sin(83 * cols + 41 * rows)
    elevations = hills.round().astype(np.int16)
    options = {"tiled": True, "compress": "deflate", "zlevel": 1}
    for west, south in product(wests, souths):
        path = folder / f"{west}_{south}.tif"
        w.write_raster(path, elevations, west, south + 1, 1 / pixels, **options)
    return folder


class Network:
    """Stations with three sectors, scattered over counties. Every second county is ours."""

    def __init__(self, counties, size, within=NORCAL, seed=1):
        self.random = random.Random(seed)
        self.counties = counties
        # More points than are needed, because some fall in no county.
        generator = np.random.default_rng(seed)
        coordinates = generator.uniform(within.bounds[:2], within.bounds[2:], (size * 3, 2))
        points = shapely.points(coordinates)
        placed = shapely.STRtree(counties).query(points, "within").T[:size].tolist()
        self.stations = [self._station(points[point], county) for point, county in placed]
        self._theirs = [each for each in self.stations if each["licensee"] != "ours"]
        self._their_tree = shapely.STRtree(_points(self._theirs))

    def _station(self, point, county):
        pick = self.random
        channels = pick.choice(SPECTRA)
        turn = pick.randrange(120)
        return w.tx(
            station=f"S{pick.getrandbits(48):012x}",
            licensee=licensee(county),
            area=f"county {county}",
            lat=round(point.y, 6),
            lon=round(point.x, 6),
            height_m=pick.randrange(10, 90),
            commenced=f"{pick.randrange(2008, 2024)}-06-01",
            sectors=[
                w.sector(name, channels=channels, azimuth_deg=turn + 120 * index, downtilt_deg=3)
                for index, name in enumerate("abc")
            ],
        )

    def events(self):
        for name in ("ours", "east", "north"):
            yield w.event("licensee.defined", licensee=name, ours=name == "ours")
        for number, county in enumerate(self.counties):
            geometry = json.loads(json.dumps(mapping(county)))
            yield w.event(
                "area.defined",
                area=f"county {number}",
                licensee=licensee(number),
                geometry=geometry,
            )
        yield from self.stations

    def modification(self, when, station=None):
        """A change, up or down, to the power or tilt of one sector."""
        pick = self.random
        change = pick.choice(
            [{"eirp_dbm": pick.randrange(55, 63)}, {"downtilt_deg": pick.randrange(8)}]
        )
        sector = pick.choice("abc")
        station = station or pick.choice(self.stations)
        return w.retune(when, sector, station["station"], **change)

    def notices(self, count, prefix="N"):
        """Notices against as many of our stations, each from the neighbor that is nearest."""
        ours = [each for each in self.stations if each["licensee"] == "ours"]
        interferers = self.random.sample(ours, count)
        nearest = self._their_tree.nearest(_points(interferers))
        received = (utc_now() - timedelta(minutes=10)).isoformat()
        notices = []
        for number, interferer in enumerate(interferers):
            victim = self._theirs[nearest[number]]
            stations = {"interferer": interferer["station"], "victim": victim["station"]}
            notices.append(w.notice(f"{prefix}{number}", at=received, **stations))
        return notices

    def make_duties(self, notices):
        """Change the stations so that each of these notices carries a duty, and return them."""
        named = {each["station"]: each for each in self.stations}
        for notice in notices:
            interferer, victim = named[notice["interferer"]], named[notice["victim"]]
            # No terrain can then put the interferer within its benchmark, or the victim above.
            interferer["height_m"] = 1000
            interferer["ground_m"] = 3000
            victim["ground_m"] = -500
            for sector in interferer["sectors"] + victim["sectors"]:
                sector["channels"] = SPECTRA[0]
        return notices


def licensee(county):
    return ("ours", "east", "ours", "north")[county % 4]


def _points(stations):
    return shapely.points([(each["lon"], each["lat"]) for each in stations])
