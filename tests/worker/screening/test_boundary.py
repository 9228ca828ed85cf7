"""The boundary limit in the service: its stored results, and the standing watch's alert."""

from datetime import timedelta

import pytest

from models.screening import boundary_results
from models.screening.stretches import stretches_in
from remedyclock.planning.boundary import stored_page, stored_result
from remedyclock.planning.stored import freshness
from rules.boundary import fields, report
from tests.support import world as w
from worker import tasks
from worker.monitoring import wrong_clock
from worker.screening import boundaries
from worker.tracking.invalidation import review_terrain
from worker.watch import boundary_watch

EDGE = w.east_of_border(-8)["lon"]


@pytest.fixture
def desk(desk):
    # The two stations are then no pair, so whatever the watch says is about the boundary.
    desk.configure(screen_within_km=15)
    return desk


@pytest.fixture
def predictions(monkeypatch):
    """How many paths each call of the model was for."""
    counts = []
    real = fields.median_loss_by_frequency

    def counting(terrain, paths, frequencies):
        counts.append(len(paths.mhz))
        return real(terrain, paths, frequencies)

    monkeypatch.setattr(fields, "median_loss_by_frequency", counting)
    return counts


def checked(desk, *events):
    desk.submit(*events)
    desk.check_boundaries()
    return stored_result(desk.runtime, "tx")


def watched(desk, *events):
    desk.submit(*events)
    desk.advance(seconds=1)


def everything(desk):
    return stored_page(desk.runtime, None, None, 100, None)


def stretches(desk):
    with desk.runtime.database.read() as connection:
        return stretches_in(connection, -101, 40, -99, 41)


@pytest.mark.on_both_databases
def test_results_are_stored_and_say_how_fresh_they_are(desk, cli):
    desk.submit(*w.network())
    assert not everything(desk).current
    desk.screen()
    assert (everything(desk).waiting, everything(desk).stations) == (1, [])

    stored = checked(desk)
    (afresh,) = cli("boundary", "--json").json["stations"]
    assert afresh.items() < stored.to_dict().items()
    assert (stored.status, stored.stale, everything(desk).current) == ("over", False, True)
    assert [(each.area, each.binds) for each in stretches(desk)] == [("East", True)]

    desk.submit(w.retune(w.at(), eirp_dbm=10))
    assert stored_result(desk.runtime, "tx").stale
    assert (checked(desk).status, stretches(desk)) == ("within", [])

    checked(desk, w.retune(w.at(seconds=1), eirp_dbm=60))
    assert checked(desk, w.event("station.retired", station="tx", at=w.at(seconds=2))) is None
    assert (stretches(desk), everything(desk).current) == ([], True)


def hole_in_west():
    geometry = w.box(-101, 40, -100, 41)
    geometry["coordinates"] += w.box(EDGE, 40.49, EDGE + 0.01, 40.51)["coordinates"]
    return w.event("area.defined", area="West", licensee="ours", geometry=geometry, at=w.at())


@pytest.mark.parametrize(
    "change",
    [
        w.event("station.retired", station="rx", at=w.at()),
        w.retune(w.at(), station="rx", channels=["G1"]),
        w.modify(w.at(), "rx", area="Elsewhere"),
        w.event("event.voided", supersedes="the-rx"),
        w.tx(station="lessee", area="East", **w.east_of_border(60)),
        w.event("area.defined", area="Unused", licensee="ours", geometry=w.box(-100, 40, -99, 41)),
        hole_in_west(),
        w.agree(w.at(), boundary_dbuv_m=90),
        w.event("pattern.defined", pattern="P", horizontal_db=[9] * 360, vertical_db=[0] * 360),
    ],
    ids=lambda change: change["type"],
)
def test_a_change_elsewhere_reaches_the_stored_result(desk, cli, change):
    # The neighbor's station is far out of reach, and only its area is near.
    rx = w.rx(id="the-rx", **w.east_of_border(80))
    # For an agreement, screening marks the party with fewer stations. That must not be us.
    ours = [w.tx(sectors=[w.sector(pattern="P")]), w.tx(station="unplaced", lat=..., lon=...)]
    before = checked(desk, *w.base(), *ours, rx)
    after = checked(desk, change)
    assert after.text != before.text
    assert after.text in cli("boundary", "--station", "tx").out


def test_settings_terrain_and_time_reach_it_too(desk):
    bare = checked(desk, *w.network(), w.agree(w.at(), boundary_dbuv_m=90, until=w.at(days=1)))
    assert bare.binding is None
    desk.advance(days=1)
    assert checked(desk).binding

    desk.configure(clutter_db=5)
    assert checked(desk).field_dbuv_m == pytest.approx(bare.field_dbuv_m - 5, abs=0.002)
    desk.terrain_file.unlink()
    desk.restart()
    assert checked(desk).missing == ["terrain"]


def test_what_was_checked_while_the_clock_ran_ahead_is_redone(desk):
    checked(desk, *w.network(), w.agree(w.at(), boundary_dbuv_m=90, until=w.at(days=1)))
    true_time = desk.now
    desk.now += timedelta(days=2)
    assert checked(desk).binding
    # The pairs were not screened meanwhile, so nothing else marks the station.
    desk.sql("UPDATE screened_stations SET screened_at = NULL")
    desk.now = true_time
    wrong_clock.repair_future_times(desk.runtime, own_clock_changed=True)
    assert checked(desk).binding is None


def test_what_cannot_change_a_result_costs_no_prediction(desk, predictions):
    checked(desk, *w.network())
    predictions.clear()
    desk.submit(w.retune(w.at(), station="rx", eirp_dbm=63))
    desk.screen()
    assert everything(desk).waiting == 0
    assert not checked(desk, w.rx(station="rx2"), w.modify(w.at(), rx_height_m=5)).stale
    assert predictions == []
    assert len(stretches(desk)) == 1


@pytest.mark.on_both_databases
def test_a_lease_keeps_others_off_and_a_late_result_out(desk):
    desk.submit(*w.network())
    desk.screen()
    with desk.runtime.database.write() as transaction:
        dead = boundary_results.claim(transaction, ["tx"])
    assert not boundaries.check(desk.runtime)

    desk.now += boundary_results.LEASE
    assert checked(desk).status == "over"
    with desk.runtime.database.write() as transaction:
        boundary_results.finish(transaction, dead, "tx", None)
    assert stored_result(desk.runtime, "tx").status == "over"


def test_a_station_that_fails_is_unknown_and_is_tried_again(desk, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(report, "stretches", lambda survey: 1 / 0)
        failed = checked(desk, *w.network())
    assert (failed.status, "log" in failed.text) == ("unknown", True)
    desk.advance(hours=2)
    assert checked(desk).status == "over"


def test_the_scheduler_wakes_the_screening_worker_for_it(desk, monkeypatch):
    desk.submit(*w.network())
    desk.screen()
    woken = []
    monkeypatch.setattr(desk.runtime.queue, "wake_screener", lambda: woken.append(True))
    desk.scheduler.wake_screener()
    assert woken
    tasks.WAKE_UPS["screen"](desk.runtime)
    assert everything(desk).over == 1


def test_a_rise_toward_a_neighbor_in_service_is_alerted_once(desk, web):
    watched(desk, *w.network())
    watched(desk, w.retune(w.at(), eirp_dbm=62))
    desk.advance(hours=1)
    (alert,) = web.alerts()
    data = alert["data"]
    assert (alert["type"], data["count"], data["boundary_count"]) == ("watch.changed", 0, 1)
    (shift,) = data["boundary"]
    assert shift["after"]["field_dbuv_m"] - shift["before_dbuv_m"] == pytest.approx(2, abs=0.002)
    assert "tx rose by 2.0 dB" in data["headline"]


def test_a_bulk_change_gives_one_alert_with_the_pairs_to_those_who_follow(desk, web):
    contacts = [web.contact(), web.contact("north", areas=["North"])]
    desk.configure(contacts=contacts, screen_within_km=45)
    names = ["tx0", "tx1", "tx2"]
    watched(desk, *w.base(), w.rx(), *(w.tx(station=name) for name in names))
    watched(desk, *(w.retune(w.at(), station=name, eirp_dbm=61) for name in names))
    (alert,) = web.alerts()
    data = alert["data"]
    assert (data["count"], len(data["shifts"])) == (3, 3)
    assert (data["boundary_count"], len(data["boundary"]), len(data["lines"])) == (3, 3, 6)
    assert web.alerts("north") == []


@pytest.mark.on_both_databases
def test_a_change_too_large_for_the_watch_gets_one_alert_from_the_background(
    desk, web, monkeypatch, predictions
):
    monkeypatch.setattr(boundary_watch, "MOST_AT_ONCE", 1)
    # Each turn then does one station.
    monkeypatch.setattr(boundaries, "end_of_turn", lambda loading_since: -1)
    desk.configure(contacts=[web.contact(), web.contact("north", areas=["North"])])
    watched(desk, *w.network(), w.tx(station="tx2"), w.tx(station="turned"))
    for eirp_dbm in (61, 62):
        raised = [w.retune(w.at(), station=name, eirp_dbm=eirp_dbm) for name in ("tx", "tx2")]
        watched(desk, *raised, w.retune(w.at(), station="turned", azimuth_deg=270))
    assert (web.alerts(), predictions) == ([], [])

    desk.restart()
    checked(desk)
    checked(desk)
    (alert,) = web.alerts()
    assert [line[:18] for line in alert["data"]["lines"]] == [
        "tx rose by 2.0 dB,",
        "tx2 rose by 2.0 dB",
    ]
    assert web.alerts("north") == []


def test_the_watch_predicts_nothing_for_imports_cuts_upgrades_or_neighbors(desk, web, predictions):
    watched(desk, *w.base(), w.tx(), w.retune(w.at(days=-9), eirp_dbm=61))
    # With no neighbor in service, no point can matter.
    watched(desk, w.retune(w.at(days=-8), eirp_dbm=62))
    watched(desk, w.rx(), w.tx(station="new"), w.retune(w.at(), station="new", eirp_dbm=61))
    watched(desk, w.retune(w.at(), eirp_dbm=59), w.modify(w.at(), "new", rx_height_m=9))
    watched(desk, w.retune(w.at(), station="rx", eirp_dbm=63))
    desk.sql("""UPDATE state SET value = '"older"' WHERE key = 'watched_rules'""")
    watched(desk)
    assert (web.alerts(), predictions) == ([], [])


def test_what_the_watch_left_goes_ahead_of_pairs_and_other_stations(desk, web, monkeypatch):
    monkeypatch.setattr(boundary_watch, "MOST_AT_ONCE", 0)
    watched(desk, *w.network(), w.tx(station="other"))
    watched(desk, w.retune(w.at(), eirp_dbm=62))
    review_terrain(desk.runtime)
    desk.advance(seconds=5)
    # One step marks the changes, one compares, and one reports.
    for _ in range(3):
        tasks.WAKE_UPS["screen"](desk.runtime)
    desk.settle()
    (alert,) = web.alerts()
    assert "tx rose by 2.0 dB" in alert["data"]["headline"]
    assert (freshness(desk.runtime).waiting, everything(desk).waiting) == (3, 1)


def hand_over_two_rises(desk, monkeypatch):
    monkeypatch.setattr(boundary_watch, "MOST_AT_ONCE", 0)
    watched(desk, *w.network(), w.tx(station="tx2"))
    watched(desk, *(w.retune(w.at(), station=name, eirp_dbm=62) for name in ("tx", "tx2")))
    desk.screen()


@pytest.mark.on_both_databases
def test_comparisons_that_fail_in_the_background_get_one_alert(desk, web, monkeypatch):
    hand_over_two_rises(desk, monkeypatch)
    monkeypatch.setattr(report, "stretches", lambda survey: 1 / 0)
    checked(desk)
    # The stations fail again when they are retried, which is no news.
    desk.advance(hours=2)
    checked(desk)
    desk.settle()
    assert web.types() == ["watch.failed"]


def test_a_comparison_that_keeps_killing_its_worker_is_reported(desk, web, monkeypatch):
    hand_over_two_rises(desk, monkeypatch)
    for _ in range(2):
        desk.now += boundary_results.LEASE
        with desk.runtime.database.write() as transaction:
            boundary_results.claim(transaction, ["tx"])
    checked(desk)
    desk.settle()
    assert web.types() == ["watch.changed"]
    desk.advance(minutes=5)
    checked(desk)
    desk.settle()
    assert web.types() == ["watch.changed", "watch.failed"]
