"""Whatever changes, and however workers overlap, the stored results end up as a fresh `screen`."""

import random
from datetime import timedelta
from itertools import count

import numpy as np
import pytest

from models.screening import leases
from remedyclock.planning.stored import freshness
from tests.support import world as w
from tests.worker.screening.conftest import assert_as_fresh, totals
from worker.screening import due, invalidation, pieces
from worker.tracking.invalidation import review_terrain

OWNERS = [("ours", "West"), ("ours", "West"), ("east", "East"), ("north", "North")]
CHANNELS = [["A1", "A2"], ["A1", "A2"], ["A2", "A3", "B1"], ["B1"]]
BOXES = {
    "West": (-101, 40, -100, 41),
    "East": (-100, 40, -99, 40.5),
    "North": (-100, 40.5, -99, 41),
}


class Changes:
    """Each method that `any` lists makes one kind of change at random."""

    def __init__(self, desk, seed):
        self.desk = desk
        self.pick = random.Random(seed)
        self.names = []
        self.stored = []
        self.numbers = count()

    def start(self):
        self.desk.store(w.event("licensee.defined", licensee="ours", ours=True))
        for licensee, name in OWNERS[1:]:
            geometry = w.box(*BOXES[name])
            self.desk.store(
                w.event("area.defined", area=name, licensee=licensee, geometry=geometry)
            )
        for _ in range(16):
            self.register()

    def any(self):
        kinds = [self.register, self.retire, self.void, self.correct, self.confirm, self.area]
        kinds += [self.pattern, self.licensee, self.agree, self.terrain, self.range, self.wait]
        self.pick.choice([*kinds, self.modify, self.modify, self.move, self.retune, self.retune])()

    def store(self, event):
        self.desk.store(event)
        self.stored.append(event)

    def when(self):
        """Some are a little ahead, and so come true with no further event."""
        return (self.desk.now + timedelta(minutes=self.pick.choice([-9_000, 0, 4]))).isoformat()

    def place(self, area):
        west, south, east, north = BOXES[area]
        lat = self.pick.uniform(max(south, 40.2), min(north, 40.8))
        return {"lat": lat, "lon": self.pick.uniform(max(west, -100.6), min(east, -99.4))}

    def station(self, name):
        pick = self.pick
        licensee, area = pick.choice(OWNERS)
        sector = w.sector(
            channels=pick.choice(CHANNELS),
            azimuth_deg=pick.randrange(360),
            pattern=pick.choice(["panel", ...]),
            eirp_dbm=pick.choice([20, 40, 60, 60, ...]),
        )
        areas = pick.choice([{"area": area}, {"area": ..., "areas": [area, "Spare"]}])
        return w.tx(
            station=name,
            licensee=licensee,
            height_m=pick.choice([5, 10, 60, 150]),
            commenced=f"{pick.randrange(2015, 2025)}-01-01",
            sectors=[sector],
            **areas,
            **self.place(area),
        )

    def register(self):
        self.names.append(f"S{next(self.numbers)}")
        self.store(self.station(self.names[-1]))

    def modify(self):
        licensee, area = self.pick.choice(OWNERS)
        change = self.pick.choice(
            [{"height_m": self.pick.randrange(200)}, {"licensee": licensee}, {"area": area}]
        )
        self.store(w.modify(self.when(), self.pick.choice(self.names), **change))

    def move(self):
        places = [self.place(area) for area in BOXES] + [{"lat": None}, {"lat": 45}]
        self.store(w.modify(self.when(), self.pick.choice(self.names), **self.pick.choice(places)))

    def retune(self):
        pick = self.pick
        change = pick.choice(
            [{"eirp_dbm": pick.randrange(70)}, {"channels": pick.choice(CHANNELS)}]
        )
        self.store(w.retune(self.when(), station=pick.choice(self.names), **change))

    def retire(self):
        self.store(w.event("station.retired", station=self.pick.choice(self.names), at=self.when()))

    def void(self):
        self.desk.store(w.void(self.stored.pop(self.pick.randrange(len(self.stored)))))

    def correct(self):
        old = self.pick.choice([each for each in self.stored if "commenced" in each])
        self.stored.remove(old)
        self.store(self.station(old["station"]) | {"supersedes": old["id"]})

    def confirm(self):
        self.store(w.confirm(self.pick.choice(self.stored[-4:])))

    def area(self):
        licensee, name = self.pick.choice(OWNERS)
        geometry = w.box(*(edge + self.pick.uniform(-0.1, 0.1) for edge in BOXES[name]))
        area = {"area": self.pick.choice([name, "Spare"]), "licensee": licensee, "at": self.when()}
        channels = self.pick.choice([["A1", "A2"], ...])
        self.store(w.event("area.defined", geometry=geometry, channels=channels, **area))

    def pattern(self):
        cuts = {"horizontal_db": [self.pick.randrange(30)] * 360, "vertical_db": [0] * 360}
        self.store(w.event("pattern.defined", pattern="panel", **cuts))

    def licensee(self):
        name = self.pick.choice(["east", "north"])
        self.store(w.event("licensee.defined", licensee=name, ours=self.pick.random() < 0.6))

    def agree(self):
        terms = self.pick.choice([{"waives": True}, {"window_hours": 48}, {"limit_dbm": -90}])
        until = self.pick.choice([(self.desk.now + timedelta(minutes=9)).isoformat(), ...])
        stations = self.pick.choice([self.pick.sample(self.names, 9), ...])
        self.store(w.agree(self.when(), until=until, stations=stations, **terms))

    def terrain(self):
        """A finer file, with a hill, comes, changes or goes."""
        path = self.desk.home / "terrain" / "hill.tif"
        if path.exists() and self.pick.random() < 0.5:
            path.unlink()
            return
        heights = np.full((60, 60), self.pick.randrange(100, 400), np.int16)
        w.write_raster(path, heights, self.pick.uniform(-100.4, -99.8), 40.6, 1 / 300)

    def range(self):
        self.desk.configure(screen_within_km=self.pick.choice([30, 50, 80]))

    def wait(self):
        self.desk.now += timedelta(minutes=5)


class SlowWorkers:
    """Workers that have each leased and loaded a piece, and store it a station at a time."""

    def __init__(self, desk, pick):
        self.desk, self.pick, self.under_way = desk, pick, []

    def start_one(self):
        runtime = self.desk.runtime
        review_terrain(runtime)
        self.desk.settle()
        invalidation.mark_changes(runtime)
        with runtime.database.write() as transaction:
            piece = leases.claim(transaction)
        if piece:
            run = pieces._PieceRun(runtime, runtime.settings, runtime.indexed_terrain(), piece)
            self.under_way.append((run, list(piece.stations)))

    def go_on(self, steps):
        for _ in range(steps):
            self.under_way = [each for each in self.under_way if each[1]]
            if self.under_way:
                run, waiting = self.pick.choice(self.under_way)
                run.screen_slice([waiting.pop()], later=set(waiting))


@pytest.mark.on_both_databases
def test_stored_results_equal_a_fresh_screen(desk, database_url):
    seed = 2 if database_url else 1
    changes = Changes(desk, seed)
    workers = SlowWorkers(desk, random.Random(seed))
    changes.start()
    desk.now += due.BULK_WITHIN
    exposed = 0
    for _ in range(8):
        for _ in range(3):
            changes.any()
            workers.start_one()
            workers.go_on(changes.pick.randrange(3))
        if changes.pick.random() < 0.5:
            workers.go_on(100)
        # The rest are given up for dead, and come back when their work has been redone.
        desk.now += leases.FIRST_LEASE * 16
        desk.screen()
        workers.go_on(100)
        assert freshness(desk.runtime).current
        assert_as_fresh(desk)
        exposed += totals(desk).exposed
    assert exposed > 20
