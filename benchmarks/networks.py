"""Seeded networks, on real terrain and counties where the reference data is at hand."""

import json
import random
from datetime import timedelta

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
        features = json.loads((REFERENCE / "data/areas/norcal_counties.geojson").read_text())[
            "features"
        ]
        return real, [shape(feature["geometry"]) for feature in features]
    print("The reference data is absent, so the terrain and the counties are generated.")
    return write_tiles(folder / "terrain", range(-123, -120), range(37, 40), 1200), grid(
        -123, 37, 6, 6
    )


def grid(west, south, across, up, vertices=400):
    """Square counties, half a degree on a side."""
    corners = ((west + x / 2, south + y / 2) for x in range(across) for y in range(up))
    return [shapely.box(x, y, x + 0.5, y + 0.5).segmentize(2 / vertices) for x, y in corners]


def write_tiles(folder, wests, souths, pixels):
    rows, cols = np.indices((pixels, pixels), np.float32) * (2 * np.pi / pixels)
    hills = (
        300 + 60 * np.sin(9 * rows) * np.cos(7 * cols) + 9 * np.sin(83 * cols + 41 * rows)
    ).round()
    for west in wests:
        for south in souths:
            options = {"tiled": True, "compress": "deflate", "zlevel": 1}
            w.write_raster(
                folder / f"{west}_{south}.tif",
                hills.astype(np.int16),
                west,
                south + 1,
                1 / pixels,
                **options,
            )
    return folder


class Network:
    """Every second county is ours."""

    def __init__(self, counties, size, within=NORCAL, seed=1):
        self.random, self.counties = random.Random(seed), counties
        tree, generator = shapely.STRtree(counties), np.random.default_rng(seed)
        points = shapely.points(
            generator.uniform(within.bounds[:2], within.bounds[2:], (size * 3, 2))
        )
        placed = zip(*tree.query(points, "within")[:, :size].tolist(), strict=True)
        self.stations = [self._station(points[point], county) for point, county in placed]
        self._theirs = [each for each in self.stations if each["licensee"] != "ours"]
        self._their_tree = shapely.STRtree(
            shapely.points([(each["lon"], each["lat"]) for each in self._theirs])
        )

    def _station(self, point, county):
        pick = self.random
        channels, turn = pick.choice(SPECTRA), pick.randrange(120)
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
        yield from (
            w.event("licensee.defined", licensee=name, ours=name == "ours")
            for name in ("ours", "east", "north")
        )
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
        """Power or tilt, up or down, of one sector."""
        pick = self.random
        change = pick.choice(
            [{"eirp_dbm": pick.randrange(55, 63)}, {"downtilt_deg": pick.randrange(8)}]
        )
        return w.retune(
            when, pick.choice("abc"), (station or pick.choice(self.stations))["station"], **change
        )

    def notices(self, count, prefix="N"):
        """Each on a station of its own and a nearby victim."""
        ours = self.random.sample(
            [each for each in self.stations if each["licensee"] == "ours"], count
        )
        nearest = self._their_tree.nearest(
            shapely.points([(each["lon"], each["lat"]) for each in ours])
        )
        received = (utc_now() - timedelta(minutes=10)).isoformat()
        return [
            w.notice(
                f"{prefix}{number}",
                at=received,
                interferer=station["station"],
                victim=self._theirs[victim]["station"],
            )
            for number, (station, victim) in enumerate(zip(ours, nearest, strict=True))
        ]

    def make_duties(self, notices):
        """Heights that give each of these notices a duty, so that its case is open."""
        named = {each["station"]: each for each in self.stations}
        for notice in notices:
            interferer, victim = named[notice["interferer"]], named[notice["victim"]]
            interferer["height_m"], victim["ground_m"] = 1000, -500
            for sector in interferer["sectors"] + victim["sectors"]:
                sector["channels"] = SPECTRA[0]
            interferer["ground_m"] = 3000
        return notices


def licensee(county):
    return ("ours", "east", "ours", "north")[county % 4]
