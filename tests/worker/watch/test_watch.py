from datetime import timedelta

import pytest

from rules.network.positions import Position
from tests.support import world as w
from worker.watch import neighborhood, standing_watch

pytestmark = pytest.mark.on_both_databases


def watched(desk, *events):
    desk.submit(*events)
    desk.advance(seconds=1)


def codes(web, name="hook"):
    return [
        [shift["code"] for shift in body["data"]["shifts"]] for body in web.alerts(name, "watch")
    ]


@pytest.mark.parametrize(
    ("before", "change", "expected"),
    [
        ({}, w.retune(w.at(), eirp_dbm=61), [["window_shortened"]]),
        ({}, w.retune(w.at(minutes=4), eirp_dbm=61), [["window_shortened"]]),
        ({}, w.retune(w.at(), eirp_dbm=59), []),
        ({"height_m": 5, "rx_height_m": 5}, w.modify(w.at(), height_m=40), [["exposed"]]),
        ({"rx_height_m": 5}, w.modify(w.at(), rx_height_m=40), [["protection_lost"]]),
        (
            {"height_m": 5, "commenced": "2024-01-01"},
            w.modify(w.at(), "rx", height_m=60),
            [["exposed"]],
        ),
        ({"lat": 30}, w.modify(w.at(), lat=40.5), [["exposed"]]),
    ],
)
def test_a_modification_is_screened_with_no_notice_on_file(desk, web, before, change, expected):
    watched(desk, *w.network(**before))
    assert web.calls == []
    watched(desk, change)
    desk.advance(hours=1)
    assert codes(web) == expected


def test_a_correction_is_screened_too(desk, web):
    watched(desk, *w.base(), first := w.tx(commenced="2010-01-01"), w.rx())
    watched(desk, w.tx(commenced="2024-01-01", supersedes=first["id"]))
    assert codes(web) == [["window_shortened"]]


def test_a_bulk_import_gives_one_summary_and_waits_for_the_deadline_work(desk, web):
    names = [f"tx{number}" for number in range(30)]
    watched(desk, *w.base(), w.rx(), *(w.tx(station=name) for name in names))
    desk.submit(*(w.retune(w.at(), station=name, eirp_dbm=61) for name in names[:15]))
    desk.store(
        *(w.retune(w.at(), station=name, eirp_dbm=61) for name in names[15:]),
        w.notice(interferer="tx0"),
    )
    desk.now += standing_watch.LULL
    assert not standing_watch.watch(desk.runtime)

    desk.settle()
    assert web.types() == ["case.opened", "watch.changed"]
    assert web.alerts(kind="watch")[0]["data"]["count"] == 30


def test_a_limited_contact_hears_only_of_its_own_areas(desk, web):
    desk.configure(contacts=[web.contact(), web.contact("north", areas=["North"])])
    watched(desk, *w.network(), w.retune(w.at(), eirp_dbm=61))
    assert (codes(web), codes(web, "north")) == ([["window_shortened"]], [])


def test_a_finding_alerts_once_and_is_audited_when_it_arises_and_clears(desk, web):
    watched(desk, *w.base(), w.tx(sectors=[w.sector(channels=["A1"], eirp_dbm=64)]))
    watched(desk, w.retune(w.at(), eirp_dbm=65))
    assert '"excess_db":2.0' in desk.sql("SELECT body FROM findings")[0][0]
    watched(desk, w.retune(w.at(), eirp_dbm=60))
    (alert,) = web.alerts()
    assert alert["data"]["findings"][0]["code"] == "power_over_limit"
    assert [entry.kind for entry in desk.entries(station="tx", kind="finding")] == [
        "finding.raised",
        "finding.cleared",
    ]


def test_stations_are_checked_once_their_licensee_is_known_to_be_ours(desk, web):
    watched(desk, w.tx(sectors=[w.sector(edge_dbm_per_mhz=0)]))
    assert web.calls == []
    watched(desk, *w.base())
    assert web.types() == ["finding.raised"]


def test_a_watch_that_fails_is_reported_and_does_not_stop_the_next(desk, web, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(standing_watch, "compare_around", lambda *_: 1 / 0)
        watched(desk, *w.network(), w.modify(w.at(), height_m=41))
    watched(desk, w.retune(w.at(), eirp_dbm=61))
    assert web.types() == ["watch.failed", "watch.changed"]


def test_events_recorded_by_a_clock_that_ran_fast_are_watched_once_it_is_put_back(desk, web):
    watched(desk, *w.network())
    desk.now += timedelta(days=3)
    desk.store(w.retune(w.at(), eirp_dbm=61))
    desk.advance(days=-3)
    assert codes(web) == [["window_shortened"]]


def test_a_steady_stream_of_events_cannot_put_the_watch_off(desk, web):
    watched(desk, *w.network())
    desk.store(w.retune(w.at(), eirp_dbm=61))
    desk.now += standing_watch.LONGEST_WAIT
    desk.submit(w.modify(w.at(), height_m=41))
    assert codes(web) == [["window_shortened"]]


def test_two_workers_that_watch_at_once_alert_once(desk, web, monkeypatch):
    watched(desk, *w.network())
    desk.store(w.retune(w.at(), eirp_dbm=61))
    compare_around = standing_watch.compare_around

    def overtaken(*arguments):
        monkeypatch.setattr(standing_watch, "compare_around", compare_around)
        standing_watch.watch(desk.runtime)
        return compare_around(*arguments)

    monkeypatch.setattr(standing_watch, "compare_around", overtaken)
    desk.advance(seconds=1)
    assert codes(web) == [["window_shortened"]]


def test_a_station_registered_under_a_corrected_name_is_no_change(desk, web):
    watched(desk, *w.base(), w.rx(), first := w.tx(station="misnamed"))
    watched(desk, w.tx(supersedes=first["id"]))
    assert codes(web) == []


def test_a_long_list_is_cut_and_says_so(desk, web, monkeypatch):
    monkeypatch.setattr("worker.watch.alert_batch.MOST_LISTED", 2)
    noisy = [w.sector(edge_dbm_per_mhz=0)]
    watched(desk, *w.base(), *(w.tx(station=name, sectors=noisy) for name in "abc"))
    (alert,) = web.alerts()
    assert (alert["data"]["count"], len(alert["data"]["findings"])) == (3, 2)
    assert alert["data"]["lines"][-1] == "1 more are not listed."


def test_a_neighbors_shorter_window_is_not_worth_an_alert(desk, web):
    neighbor = w.rx(height_m=60, commenced="2010-01-01")
    watched(desk, *w.base(), w.tx(height_m=5), neighbor)
    watched(desk, w.retune(w.at(), station="rx", eirp_dbm=62))
    assert codes(web) == []


def test_a_pair_that_spans_two_map_cells_is_reported_once(desk, web):
    watched(desk, *w.network())
    watched(desk, w.retune(w.at(), eirp_dbm=61), w.modify(w.at(), "rx", height_m=11))
    assert codes(web) == [["window_shortened"]]


def test_stations_are_checked_again_when_their_areas_channels_change(desk, web):
    ours, _, unlimited, _ = w.base()
    watched(desk, ours, unlimited, w.tx())
    _, _, limited, _ = w.base(channels=["G1"])
    watched(desk, limited | {"id": "limited", "supersedes": unlimited["id"]})
    (alert,) = web.alerts()
    assert "outside_authorized_band" in [each["code"] for each in alert["data"]["findings"]]


@pytest.mark.parametrize(("most_neighbors", "sizes"), [(3, [2]), (2, [1, 1])])
def test_a_crowded_cell_is_divided(desk, monkeypatch, most_neighbors, sizes):
    monkeypatch.setattr(neighborhood, "_MOST_NEIGHBORS", most_neighbors)
    sites = {"south": Position(40.1, -100.1), "north": Position(40.9, -100.1)}
    ours = [w.tx(station=name, **site._asdict()) for name, site in sites.items()]
    desk.submit(*w.base(), w.rx(), *ours)
    cells = list(neighborhood.cells_with_neighbors(desk.runtime, sites, within_km=80))
    assert [len(cell) for cell, _ in cells] == sizes
    assert all(near >= {"rx", *cell} for cell, near in cells)
