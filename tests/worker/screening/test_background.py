"""What sets background screening off, what it leaves alone, and what it survives."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from models.screening import capacity, leases, summary
from remedyclock.planning.stored import freshness
from tests.compatibility.test_promises import HOMES
from tests.support import world as w
from tests.worker.screening.conftest import assert_as_fresh, ranked, totals
from worker import tasks
from worker.monitoring import wrong_clock
from worker.screening import background, boundaries, due, invalidation, pieces
from worker.tracking.invalidation import review_terrain
from worker.watch import standing_watch

PATTERN = {"pattern": "panel", "horizontal_db": [9] * 360, "vertical_db": [0] * 360}


@pytest.fixture
def screened(desk, work):
    """Our `tx` and `tx2` are exposed toward `rx`. Our `far` is in range of nobody."""
    tx2 = w.tx(station="tx2", sectors=[w.sector(pattern="panel")], **w.east_of_border(-14))
    desk.submit(*w.network(), tx2, w.tx(station="far", lat=40.5, lon=-100.95))
    desk.screen()
    assert work.taken() == ({"tx", "tx2", "rx", "far"}, 2)
    return desk


def level(desk, station="tx"):
    (pair,) = ranked(desk, station=station)
    return pair.level_dbm


def is_due(desk):
    with desk.runtime.database.read() as connection:
        return due.is_due(connection, desk.runtime.settings, desk.now)


def test_a_change_of_power_redoes_one_station_and_no_path(screened, work):
    before = level(screened)
    screened.submit(w.retune(w.at(), eirp_dbm=50))
    screened.screen()
    assert work.taken() == ({"tx"}, 0)
    assert level(screened) == pytest.approx(before - 10)


@pytest.mark.parametrize(
    ("change", "stations", "paths"),
    [
        (w.retune(w.at(), downtilt_deg=6), {"tx"}, 0),
        (w.modify(w.at(), height_m=60), {"tx"}, 1),
        (w.modify(w.at(), "rx", height_m=12), {"rx"}, 2),
        (w.event("station.retired", station="tx", at=w.at()), {"tx"}, 0),
        (w.rx(station="rx2", **w.east_of_border(30)), {"rx2"}, 2),
        (w.event("pattern.defined", **PATTERN), {"tx2"}, 0),
        (w.event("pattern.defined", **PATTERN | {"pattern": "unused"}), set(), 0),
        (w.base()[3] | {"id": "new", "geometry": w.box(-99.8, 40, -99, 41)}, {"rx"}, 0),
        (w.event("licensee.defined", id="z", licensee="east", ours=True), {"rx"}, 0),
        (w.event("licensee.defined", id="z", licensee="ours", ours=True, name="Us"), set(), 0),
        (w.agree(w.at(), waives=True), {"rx"}, 0),
        (w.agree(w.at(), waives=True, stations=["tx", "rx"]), {"tx", "rx"}, 0),
        (w.notice(), set(), 0),
    ],
)
def test_only_what_a_change_touches_is_redone(screened, work, change, stations, paths):
    screened.submit(change)
    assert freshness(screened.runtime).current == (change["type"] == "notice.received")
    screened.screen()
    assert work.taken() == (stations, paths)
    assert freshness(screened.runtime).current
    assert_as_fresh(screened)


def test_terrain_redoes_only_the_paths_that_cross_it(screened, work):
    hill = np.full((20, 20), 400, np.int16)
    before = level(screened)
    w.write_raster(screened.home / "terrain" / "aside.tif", hill, -99.85, 40.9, 1 / 600)
    screened.screen()
    assert (work.taken()[1], level(screened)) == (0, before)
    w.write_raster(screened.home / "terrain" / "between.tif", hill, -99.93, 40.52, 1 / 600)
    screened.screen()
    assert work.taken()[1] == 2
    assert level(screened) < before - 5


def test_another_range_keeps_the_losses(screened, work):
    screened.configure(screen_within_km=42.5)
    assert not freshness(screened.runtime).current
    screened.screen()
    assert [pair.interferer for pair in ranked(screened)] == ["tx"]
    assert work.taken()[1] == 0


def test_an_agreement_counts_until_it_runs_out(screened):
    screened.submit(w.agree(w.at(), limit_dbm=-61, until=w.at(hours=1)))
    screened.screen()
    assert {(pair.limit_dbm, pair.over_limit) for pair in ranked(screened)} == {(-61, False)}
    screened.advance(hours=1)
    assert not freshness(screened.runtime).current
    screened.screen()
    assert {(pair.limit_dbm, pair.over_limit) for pair in ranked(screened)} == {(-107, True)}


def test_what_was_screened_while_the_clock_ran_ahead_is_redone(screened):
    true_time = screened.now
    screened.submit(w.agree(w.at(), waives=True, until=w.at(days=1)))
    screened.now += timedelta(days=2)
    screened.screen()
    screened.now = true_time
    wrong_clock.repair_future_times(screened.runtime, own_clock_changed=True)
    screened.screen()
    assert {pair.waived for pair in ranked(screened)} == {True}


def test_a_doubtful_limit_counts_only_once_confirmed(screened):
    agreement = w.agree(w.at(), limit_dbm=-10)
    for event, limit_dbm in [(agreement, -107), (w.confirm(agreement), -10)]:
        screened.submit(event)
        screened.screen()
        assert {pair.limit_dbm for pair in ranked(screened)} == {limit_dbm}


def test_a_home_from_the_first_release_is_screened_with_no_entry_and_no_alert(desk):
    desk.close()
    desk.runtime.database.file.unlink()
    with closing(sqlite3.connect(desk.runtime.database.file)) as database:
        database.executescript((HOMES[0] / "remedyclock.sql").read_text(encoding="utf-8"))
    desk.restart()
    desk.now = desk.entries()[-1].at + timedelta(minutes=1)
    review_terrain(desk.runtime)
    desk.settle()
    before = desk.entries()
    assert not freshness(desk.runtime).current
    desk.screen()
    assert totals(desk).pairs > 0
    assert_as_fresh(desk)
    assert desk.entries() == before


def test_the_scheduler_wakes_a_worker_which_goes_on_by_itself(screened, monkeypatch):
    sent = []
    monkeypatch.setattr(screened.runtime.queue, "send", lambda *to, **_: sent.append(to))
    monkeypatch.setattr(boundaries, "check", lambda _: False)
    screened.submit(w.event("station.retired", station="tx", at=w.at()))
    screened.advance(seconds=2)
    sent.clear()
    screened.scheduler.wake_screener()
    while sent:
        assert sent.pop() == ("screening", "screen")
        tasks.WAKE_UPS["screen"](screened.runtime)
    assert totals(screened).exposed == 1


def test_it_pauses_before_it_fills_the_disk(screened, monkeypatch):
    screened.submit(w.rx(station="rx2", **w.east_of_border(30)))
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=100 * 2**20))
        screened.screen()
        assert "the disk is nearly full" in freshness(screened.runtime).text
        assert totals(screened).exposed == 2
    screened.screen()
    assert totals(screened).exposed == 4


def test_changes_settle_but_not_for_ever(screened):
    started = screened.now
    while not is_due(screened):
        screened.now += timedelta(seconds=1)
        screened.submit(w.retune(screened.now.isoformat(), eirp_dbm=50))
    assert screened.now - started > due.LONGEST_SETTLING >= screened.now - started - due.LULL


def test_it_gives_way_to_an_import_to_clocks_and_to_the_watch(screened):
    screened.configure(screen_within_km=70)
    assert is_due(screened)
    screened.submit(*(w.retune(w.at(seconds=-n), eirp_dbm=50) for n in range(due.BULK_EVENTS)))
    screened.advance(seconds=4)
    assert not is_due(screened)
    screened.advance(seconds=1)
    assert is_due(screened)

    screened.store(w.notice())
    assert not is_due(screened)
    screened.decide()
    assert is_due(screened)
    screened.now += timedelta(seconds=1)
    assert not is_due(screened)
    screened.settle()
    assert is_due(screened)


def during_first_slice(monkeypatch, happen):
    screen_slice = pieces._PieceRun.screen_slice

    def interrupted(run, stations, later):
        monkeypatch.setattr(pieces._PieceRun, "screen_slice", screen_slice)
        screen_slice(run, stations, later)
        happen()

    monkeypatch.setattr(pieces._PieceRun, "screen_slice", interrupted)


@pytest.fixture
def crowd(desk):
    """Twenty of our stations in one piece, marked and waiting. `rx` is current."""
    desk.submit(*w.base(), w.rx())
    desk.screen()
    desk.submit(*(w.tx(station=f"S{n}", lat=40.3 + n / 200) for n in range(20)))
    desk.advance(seconds=5)
    invalidation.mark_changes(desk.runtime)
    return desk


def test_a_notice_stops_a_piece_at_once(crowd, monkeypatch):
    during_first_slice(monkeypatch, lambda: crowd.store(w.notice(interferer="S1")))
    background.screen(crowd.runtime)
    assert freshness(crowd.runtime).waiting == 19
    assert crowd.sql("SELECT max(attempts), max(leased_until) FROM screened_stations") == [
        (0, None)
    ]


def test_the_watch_does_not_wait_for_a_piece_to_end(crowd, monkeypatch):
    def raise_our_receiver():
        crowd.store(w.modify(w.at(), "S1", height_m=5))
        crowd.store(w.modify(w.at(), "rx", height_m=200))
        crowd.now += timedelta(seconds=1)

    during_first_slice(monkeypatch, raise_our_receiver)
    background.screen(crowd.runtime)
    assert crowd.sql("SELECT type FROM alerts") == [("watch.changed",)]


def test_a_large_piece_ends_before_the_watch_loads_its_own_stations(crowd, monkeypatch):
    def raise_their_receiver():
        crowd.store(w.modify(w.at(), "rx", height_m=200))
        crowd.now += timedelta(seconds=1)

    monkeypatch.setattr(pieces, "_MOST_LOADED_BESIDE_WATCH", 20)
    during_first_slice(monkeypatch, raise_their_receiver)
    background.screen(crowd.runtime)
    assert freshness(crowd.runtime).waiting == 19
    assert standing_watch.watch(crowd.runtime)


class Killed(BaseException):
    pass


def kill():
    raise Killed


@pytest.mark.on_both_databases
def test_a_killed_workers_piece_is_taken_up_when_its_lease_ends(crowd, monkeypatch):
    during_first_slice(monkeypatch, kill)
    with pytest.raises(Killed):
        background.screen(crowd.runtime)
    crowd.screen()
    assert freshness(crowd.runtime).waiting == 19
    crowd.advance(seconds=leases.FIRST_LEASE.seconds)
    crowd.screen()
    assert freshness(crowd.runtime).current
    assert_as_fresh(crowd)


@pytest.mark.parametrize("fault", [RuntimeError, Killed])
def test_a_station_that_always_fails_is_left_out_alone(crowd, monkeypatch, fault):
    load = pieces._PieceRun._load

    def poisoned(run, stations):
        if "S7" in stations:
            raise fault
        return load(run, stations)

    with monkeypatch.context() as patch:
        patch.setattr(pieces._PieceRun, "_load", poisoned)
        for _ in range(12):
            try:
                crowd.screen()
            except Killed:
                crowd.advance(minutes=4)
        assert not is_due(crowd)
    with crowd.runtime.database.read() as connection:
        assert summary.failed(connection, 100) == ["S7"]
    assert totals(crowd).exposed == 19
    assert "but for 1 station that could not be screened" in freshness(crowd.runtime).text

    crowd.advance(hours=1)
    crowd.screen()
    assert (freshness(crowd.runtime).current, totals(crowd).exposed) == (True, 20)


def test_two_workers_take_different_pieces(desk):
    desk.submit(*w.network())
    desk.advance(seconds=5)
    invalidation.mark_changes(desk.runtime)
    with desk.runtime.database.write() as transaction:
        first, second, third = (leases.claim(transaction) for _ in range(3))
    assert (sorted(first.stations + second.stations), third) == (["rx", "tx"], None)


def test_asking_for_work_loads_nothing_heavy(screened):
    script = """
import sys
from models.settings.schema import load_settings
from worker.runtime.process import Runtime
from worker.screening import background
runtime = Runtime(load_settings())
while background.screen(runtime):
    pass
print(sorted({"numpy", "rasterio", "shapely", "pyproj"} & sys.modules.keys()))
"""
    screened.submit(w.notice())
    screened.advance(seconds=5)
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert ran.stdout == "[]\n"
    with screened.runtime.database.read() as connection:
        assert not due.has_changes(connection, screened.runtime.settings, screened.now)


@pytest.mark.on_both_databases
def test_it_pauses_at_the_most_pairs_and_a_shorter_range_starts_it_again(crowd, monkeypatch):
    monkeypatch.setattr(capacity, "MOST_PAIRS", 10)
    monkeypatch.setattr(pieces, "_MOST_IN_SLICE", 1)
    crowd.screen()
    assert (totals(crowd).pairs, is_due(crowd)) == (10, False)
    assert "paused at the limit of 10 stored pairs" in freshness(crowd.runtime).text

    station = ranked(crowd)[0].interferer
    before = level(crowd, station)
    crowd.submit(w.retune(w.at(), station=station, eirp_dbm=50))
    crowd.screen()
    assert level(crowd, station) == pytest.approx(before - 10)

    crowd.configure(screen_within_km=10)
    crowd.screen()
    assert freshness(crowd.runtime).current
    assert_as_fresh(crowd)
