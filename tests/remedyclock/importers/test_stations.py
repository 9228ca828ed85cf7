import random

import pytest

from models.errors import ConflictError
from remedyclock.importers import apply_import, template
from remedyclock.planning.answers import export_answer
from rules.network.spectrum import of_channels
from tests.remedyclock.importers.files import HEADINGS, ROWS, STATIONS, table
from tests.support import needs
from tests.support import world as w
from worker.watch.network import load_network

LOUDER = STATIONS.replace("b,A1 A2 A3,60", "b,A1 A2 A3,63")


def station_on_record(desk, name="007"):
    return load_network(desk.runtime).stations[name].states[-1]


def modified(at, **fields):
    return {"type": "station.modified", "station": "007", "at": at, **fields}


def test_rows_become_one_registration_for_each_station(importer):
    assert importer.store("stations", STATIONS)[1] == {
        "type": "station.registered",
        "station": "Peña Hill",
        "licensee": "ours",
        "area": "West",
        "lat": 40.68,
        "lon": -100.5,
        "height_m": 30.48,
        "commenced": "2021-11-05",
        "sectors": [{"sector": "a", "channels": ["G1", "G2"], "eirp_dbm": 50}],
    }
    again = importer.plan("stations", STATIONS)
    assert (again.events, again.summary) == ([], "2 stations: 2 unchanged.")


def test_sectors_keep_their_own_heights_and_frequencies(importer):
    (event,) = importer.events(
        "stations",
        "station,height_m,azimuth,center (MHz),bandwidth (MHz)\nx,20,120,2630,20\nx,30,0,2510,10",
        licensee="ours",
    )
    assert event["height_m"] == 30
    assert event["sectors"] == [
        {"sector": "1", "azimuth_deg": 0, "low_mhz": 2505, "high_mhz": 2515},
        {"sector": "2", "azimuth_deg": 120, "low_mhz": 2620, "high_mhz": 2640, "height_m": 20},
    ]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("40.56", "40.57", "line 3: lat: 40.57 here, but 40.56 on line 2"),
        (",b,A1 A2 A3,60", ",a,A1 A2 A3,61", "line 3: sector: a is also on line 2"),
        ("A1 A2 A3", "", "line 3: channels: sector b needs channels"),
    ],
)
def test_rows_of_one_station_must_agree(importer, old, new, cause):
    data = "\n".join([HEADINGS, ROWS[0], ROWS[1].replace(old, new)])
    assert cause in importer.refusal("stations", data)


def test_the_console_words_a_change_as_its_forms_do(importer):
    importer.store("stations", STATIONS)
    plan = importer.plan("stations", LOUDER, at="2026-03-10T15:00Z", in_console=True)
    assert plan.changes == [
        "Modify station 007 as of Tue Mar 10, 2026 10:00 CDT: sector b EIRP (dBm) 60 to 63."
    ]


@pytest.mark.on_both_databases
def test_a_fresh_export_gives_only_what_changed(importer):
    importer.store("stations", STATIONS)
    assert "eirp_dbm 60 to 63), but when?" in importer.refusal("stations", LOUDER)
    assert "in the future" in importer.refusal("stations", LOUDER, at="2026-07-01")
    assert importer.store("stations", LOUDER, at="2026-03-10") == [
        modified("2026-03-10", sectors=[{"sector": "b", "eirp_dbm": 63}])
    ]
    assert importer.store("stations", LOUDER, at="2026-01-01") == []


def test_a_column_dates_each_sectors_change(importer):
    importer.store("stations", STATIONS)
    data = "station,sector,eirp_dbm,Last Modified\n007,a,61,2/20/2026\n007,b,62,3/20/2026"
    assert importer.store("stations", data) == [
        modified("2026-02-20", sectors=[{"sector": "a", "eirp_dbm": 61}]),
        modified("2026-03-20", sectors=[{"sector": "b", "eirp_dbm": 62}]),
    ]


def test_rounding_in_another_unit_is_no_change(importer):
    importer.store("stations", "station,licensee,lat,lon,height_m,channels,eirp_dbm\n"
        "x,ours,40.123456,-100.2,45,A1,43")  # fmt: skip
    data = "station,lat,lon,height_ft,channels,eirp_w\nx,40 07 24.4 N,100 12 W,148,A1,20"
    assert importer.events("stations", data) == []


def test_an_absent_column_changes_nothing_but_an_empty_cell_clears(importer):
    importer.store("stations", STATIONS)
    assert importer.events("stations", "station,sector,eirp_dbm,ground_m\n007,a,60,", at="now") == [
        modified(w.at(), ground_m=None)
    ]


def test_a_move_keeps_the_ground_height_and_a_missing_row_removes_its_sector(importer, desk):
    importer.store("stations", STATIONS)
    importer.store("stations", f"{HEADINGS}\n{ROWS[0].replace('40.56', '40.57')}", at="now")
    station = station_on_record(desk)
    assert (station.lat, station.ground_m, len(station.sectors)) == (40.57, 91.44, 1)


def test_an_absent_station_is_reported_and_not_retired(importer, desk):
    importer.store("stations", STATIONS)
    desk.store(w.rx())
    plan = importer.plan("stations", f"{HEADINGS}\n{ROWS[2]}\n{ROWS[0].removeprefix('00')}")
    assert [each.event.station for each in plan.events] == ["7"]
    assert "On record but absent from the file, and not retired: 007." in plan.warnings
    assert "These look alike, but count as different stations: 007 / 7." in plan.warnings


def test_a_retired_station_stays_retired(importer, desk):
    importer.store("stations", STATIONS)
    desk.store(w.event("station.retired", station="007", at=w.at()))
    plan = importer.plan("stations", LOUDER)
    assert (plan.events, "007 is retired" in plan.warnings[0]) == ([], True)


def test_another_commencement_date_is_a_correction(importer, desk):
    importer.store("stations", STATIONS)
    events = importer.store("stations", LOUDER.replace("2018-04-23", "2017-01-09"), at="now")
    assert [each["type"] for each in events] == ["station.registered", "station.modified"]
    history = load_network(desk.runtime).stations["007"]
    assert [state.sectors[1].eirp_dbm for state in history.states] == [60, 63]
    assert str(history.states[0].commenced) == "2017-01-09"


def test_a_typo_is_corrected_without_becoming_an_increase(importer, desk):
    importer.store("stations", STATIONS)
    importer.store("stations", LOUDER, correct=True)
    (only_state,) = load_network(desk.runtime).stations["007"].states
    assert only_state.sectors[1].eirp_dbm == 63
    importer.store("stations", STATIONS, at="now")
    assert "it has dated changes" in importer.refusal("stations", LOUDER, correct=True)


def test_any_series_of_exports_leaves_the_record_as_the_last_one_says(importer, desk):
    chance = random.Random(1221)
    for _ in range(40):
        rows = {
            name: (
                chance.choice([20, 30, 40]),
                chance.choice(["A1", "B1"]),
                chance.choice([50, 60]),
            )
            for name in sorted(chance.sample("abc", chance.randint(1, 3)))
        }
        headings = ["station", "sector", "height_m", "channels", "eirp_dbm"]
        data = table(headings, *(["007", name, *row] for name, row in rows.items()))
        importer.store("stations", data, licensee="ours", at="2026-03-10")
        station = station_on_record(desk)
        assert {
            each.name: (each.height_m or station.height_m, each.spectrum, each.eirp_dbm)
            for each in station.sectors
        } == {name: (m, of_channels((channel,)), dbm) for name, (m, channel, dbm) in rows.items()}
        assert importer.events("stations", data) == []


def test_a_change_and_its_undoing_are_each_recorded_every_time(importer):
    importer.store("stations", STATIONS)
    series = [importer.store("stations", each, at="now") for each in [LOUDER, STATIONS] * 2]
    assert [events[0]["sectors"][0]["eirp_dbm"] for events in series] == [63, 60, 63, 60]


def test_a_plan_that_the_record_has_overtaken_stores_nothing(importer, desk):
    plan = importer.plan("stations", STATIONS)
    desk.store(w.tx(station="Peña Hill"))
    with pytest.raises(ConflictError):
        apply_import(desk.runtime, plan, "tester")
    assert list(load_network(desk.runtime).stations) == ["Peña Hill"]


def test_a_licensee_is_marked_as_ours_on_request(importer, desk):
    assert "Not marked as ours" in importer.warnings("stations", STATIONS)
    assert "did you mean ours" in importer.refusal("stations", STATIONS, ours=("our",))
    desk.store(w.event("licensee.defined", id="zz", licensee="ours", name="Ours, Inc."))
    importer.store("stations", STATIONS, ours=("ours",))
    assert load_network(desk.runtime).is_ours("ours") is True
    assert importer.events("stations", STATIONS, ours=("ours",)) == []


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_an_answer_to_a_request_imports_at_the_other_end(importer, desk, file_format):
    site = w.tx(station="=Hill", sectors=[w.sector("a", height_m=55), w.sector("-b")])
    desk.store(*w.base(), site, w.request())
    answer = export_answer(desk.runtime, "R", file_format, "tester")
    assert importer.events("stations", answer) == []

    desk.store(w.void(site))
    (event,) = importer.events("stations", answer)
    assert (event["station"], event["height_m"], event["rx_height_m"]) == ("=Hill", 55, 40)
    assert (event["commenced"], "sectors" in event) == ("2018-04-02", False)


@pytest.mark.parametrize(
    ("kind", "row"), [("stations", "x,ours" + "," * 15), ("notices", "N,2026-05-01" + "," * 7)]
)
def test_every_column_of_a_template_is_read(importer, kind, row):
    plan = importer.plan(kind, template(kind) + row)
    assert len(plan.events) == 1
    assert not [each for each in plan.warnings if each.startswith(("Ignored", "Lines"))]


def test_the_reference_station_lists(cli):
    clean, planning, european, ambiguous = (
        cli("import", "stations", needs.reference(f"files/stations-{name}.csv"), "--dry-run")
        for name in ("clean", "planning-export", "european", "ambiguous")
    )
    assert clean.out == planning.out == european.out
    assert len(clean.out.splitlines()) == 2
    assert ambiguous.code == 2
    for cause in ("height: the column names no unit", "eirp: the column", "swapped", "'A9'"):
        assert cause in ambiguous.err


@pytest.mark.parametrize("exported", ["2018-04-02", ""])
def test_an_old_export_does_not_undo_a_corrected_start_date(importer, desk, exported):
    sheet = f"station,licensee,commenced\ntx,ours,{exported}\n"
    desk.store(first := w.tx(), w.tx(commenced="2024-01-01", supersedes=first["id"]))
    assert importer.events("stations", sheet) == []
    assert "keeps its start date of 2024-01-01" in importer.warnings("stations", sheet)


def test_a_proposal_may_look_ahead_and_leave_stations_out(importer):
    importer.store("stations", STATIONS)
    data = "station,licensee,height_m,modified\n007,ours,60,2031-01-01"
    assert "in the future" in importer.refusal("stations", data)
    assert importer.events("stations", data, proposal=True)[0]["at"] == "2031-01-01"
    assert "absent" not in importer.warnings("stations", data, proposal=True)


def test_an_azimuth_that_rounds_to_north_from_either_side_is_no_change(importer):
    data = "station,licensee,sector,channels,azimuth\ns,ours,a,A1,{}"
    importer.store("stations", data.format(0))
    assert importer.events("stations", data.format(359.995)) == []


def test_a_file_of_some_sectors_leaves_the_others_at_their_height(importer):
    importer.store("stations", STATIONS)
    (event,) = importer.events("stations", "station,sector,height_m\n007,a,60", at="2026-01-01")
    assert ("height_m" in event, event["sectors"]) == (False, [{"sector": "a", "height_m": 60}])
