"""What-if on a spreadsheet, from the command line and from the console."""

import json
from datetime import timedelta

import openpyxl
import pytest

from tests.support import world as w
from worker.runtime.process import utc_now

MORE_POWER = "station,sector,eirp_dbm\ntx,a,61\n"


@pytest.fixture
def whatif(cli, desk, tmp_path):
    desk.submit(*w.network())

    def run(content, *options, name="plan.csv"):
        path = tmp_path / name
        if content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        before = desk.entries()
        ran = cli("whatif", path, *options)
        assert desk.entries() == before
        return ran

    return run


def shifts(ran):
    return [(shift["code"], shift["interferer"]) for shift in ran.json["shifts"]]


@pytest.mark.parametrize(
    "content",
    [
        MORE_POWER,
        MORE_POWER.replace(",", "\t").encode("utf-16"),
        "[Draft]\n" + MORE_POWER,
        "{Draft}\n" + MORE_POWER,
    ],
)
def test_an_undated_change_is_made_now(whatif, content):
    ran = whatif(content, "--json", name="plan.txt")
    assert shifts(ran) == [("window_shortened", "tx")]
    (change,) = ran.json["changes"]
    assert change.startswith(f"Modify station tx as of {utc_now().year}")


def test_a_change_may_be_dated_in_the_future(whatif):
    day = (utc_now() + timedelta(days=40)).date()
    ran = whatif(f"station,sector,eirp_dbm,modified\ntx,a,61,{day}\n", "--json")
    assert shifts(ran) == [("window_shortened", "tx")]
    assert ran.json["at"].startswith(str(day))


def test_a_new_station_may_commence_in_the_future(whatif):
    tx, day = w.tx(), (utc_now() + timedelta(days=40)).date()
    sheet = (
        "station,area,lat,lon,height_m,channels,commenced\n"
        f"new,West,{tx['lat']},{tx['lon']},40,A1,{day}\n"
    )
    assert "licensee" in whatif(sheet).err
    ran = whatif(sheet, "--licensee", "ours", "--json")
    assert shifts(ran) == [("exposed", "new")]
    assert "absent" not in ran.err


def test_a_workbook_takes_the_options_of_the_import(whatif, tmp_path):
    workbook = openpyxl.Workbook()
    for title, power in (("Today", 60), ("Plan", 61)):
        sheet = workbook.create_sheet(title)
        sheet.append(["station", "sector", "Oomph"])
        sheet.append(["tx", "a", power])
    workbook.save(tmp_path / "plan.xlsx")
    options = ("--map", "Oomph=eirp_dbm", "--sheet")
    planned = whatif(None, *options, "Plan", name="plan.xlsx")
    assert "Modify station tx" in planned.out
    assert "fell from 90 days" in planned.out
    assert "does not differ" in whatif(None, *options, "Today", name="plan.xlsx").err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("wrap", [dict, lambda event: [event]])
def test_events_are_recognized_under_any_name(whatif, encoding, wrap):
    text = "\n" + json.dumps(wrap(w.retune(w.at(), eirp_dbm=61)), indent=2)
    ran = whatif(text.encode(encoding), "--json", name="plan.txt")
    assert shifts(ran) == [("window_shortened", "tx")]


def test_an_empty_file_does_not_pass_in_silence(whatif):
    assert whatif("").code == 2
    assert "holds no events" in whatif("", name="plan.txt").err


def test_the_faults_of_every_file_are_named(whatif, tmp_path):
    (tmp_path / "broken.jsonl").write_text("id: 1\n")
    ran = whatif(MORE_POWER.replace("61", "loud"), tmp_path / "broken.jsonl")
    assert ran.code == 2
    sheet_fault, event_fault = ran.err.splitlines()
    assert all(word in sheet_fault for word in ("plan.csv", "line 2", "loud"))
    assert "not valid JSON" in event_fault


def test_the_console_takes_a_spreadsheet_and_its_options(desk, console):
    desk.submit(*w.network())
    browser = console("viewer")
    before = desk.entries()

    def preview(content, **typed):
        return browser.fill("/whatif", files={"file": ("plan.csv", content.encode())}, **typed)

    page = preview(MORE_POWER.replace("eirp_dbm", "Oomph"), columns="Oomph=eirp_dbm\n").text
    assert "Modify station tx" in page
    assert "fell from 90 days" in page
    misnamed = preview(MORE_POWER, ours="nobody").text
    assert "the file has no licensee nobody" in misnamed
    refused = preview(MORE_POWER.replace("61", "loud"), licensee="<kept>")
    assert refused.status_code == 422
    assert "line 2" in refused.text
    assert 'value="&lt;kept&gt;"' in refused.text
    assert desk.entries() == before
