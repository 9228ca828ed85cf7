from datetime import timedelta

import openpyxl
import pytest

from tests.support import world as w
from tests.support.desk import write_events
from worker.runtime.process import utc_now


@pytest.fixture
def whatif(cli, desk, tmp_path):
    def run(*events):
        before = desk.entries()
        ran = cli("whatif", write_events(tmp_path / "plan.jsonl", events), "--json")
        assert desk.entries() == before
        return ran.json

    return run


def soon(**span):
    return (utc_now() + timedelta(**span)).isoformat()


@pytest.mark.on_both_databases
def test_what_if_covers_windows_cases_and_findings(desk, whatif):
    desk.now = utc_now()
    desk.submit(*w.network(), w.notice(at=soon()))
    result = whatif(w.retune(soon(days=3), eirp_dbm=76))
    assert [(shift["code"], shift["victim"]) for shift in result["shifts"]] == [
        ("window_shortened", "rx")
    ]
    (change,) = result["clocks"]
    assert (change["before"]["window"], change["after"]["window"]) == ("90d", "24h")
    assert [finding["code"] for finding in result["findings"]] == ["power_over_limit"] * 3


def test_what_if_on_a_new_station_a_fix_and_a_voiding(desk, whatif):
    desk.submit(
        *w.network(),
        w.notice(),
        cut := w.retune("2025-01-01", eirp_dbm=50),
        w.retune("2025-02-01", eirp_dbm=55),
    )
    assert [shift["code"] for shift in whatif(w.tx(station="new"))["shifts"]] == ["exposed"]
    assert whatif(w.modify(w.at(hours=1), height_m=5))["clocks"][0]["after"]["status"] == "remedied"
    assert whatif(w.void(cut))["clocks"][0]["after"]["window"] == "90d"


def test_what_if_says_what_it_cannot_tell(desk, whatif):
    desk.submit(*w.network())
    assert whatif(w.retune(w.at(), eirp_dbm=59))["warnings"] == []
    assert (
        "typo is not on file"
        in whatif(w.retune(w.at(), station="typo", eirp_dbm=70))["warnings"][0]
    )
    desk.terrain_file.unlink()
    assert whatif(w.retune(w.at(), eirp_dbm=61))["undecided_pairs"] == 2


@pytest.mark.on_both_databases
def test_an_answer_holds_just_what_the_rule_requires_and_is_audited(cli, desk, tmp_path):
    ours = w.tx(
        station="=1+1", lat=40.25, lon=-100.5, sectors=[w.sector(), w.sector("b", height_m=30)]
    )
    others = [w.rx(area="West"), w.tx(station="moved"), w.modify(w.at(), "moved", area="Elsewhere")]
    others += [w.tx(station="gone"), w.event("station.retired", station="gone", at=w.at())]
    desk.submit(
        *w.base(), ours, *others, w.request(), w.request("theirs", **{"from": "ours", "to": "east"})
    )
    assert cli("request", "R", "--answer", tmp_path / "answer.xlsx").code == 0

    sheet = openpyxl.load_workbook(tmp_path / "answer.xlsx").active
    legend, header, *rows = sheet.values
    assert legend[0].startswith("CONFIDENTIAL")
    assert header == (
        "station",
        "licensee",
        "area",
        "lat",
        "lon",
        "sector",
        "height_m",
        "rx_height_m",
        "commenced",
    )
    assert [row[:8] for row in rows] == [
        ("=1+1", "ours", "West", 40.25, -100.5, *antenna)
        for antenna in (("a", 40, 30), ("b", 30, 30))
    ]
    assert sheet["A3"].data_type == "s"
    assert desk.entries(kind="answer")[0].actor.endswith("(command line)")
    assert (
        "not one of our licensees" in cli("request", "theirs", "--answer", tmp_path / "no.csv").err
    )


@pytest.mark.parametrize("group", [[], ["audit"], ["deliveries"]])
def test_help_cuts_no_commands_summary_short(cli, group):
    commands = cli(*group, "--help").out.partition("Commands:")[2]
    assert "list" in commands.lower()
    assert "..." not in commands
