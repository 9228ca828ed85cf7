import io
import json
import re
import zipfile

import pytest

from remedyclock.web.console.forms.definitions import FORMS
from tests.remedyclock.web.conftest import Forms, link_to, words
from tests.support import world as w


def last_event(desk):
    event = desk.entries(kind="event")[-1].data["event"]
    return {key: value for key, value in event.items() if key not in ("id", "type")}


def listed(page):
    return re.findall(r'href="/(?:cases|requests|complaints)/([^"]+)"', page.text)


def test_an_empty_installation_says_what_to_do_first_and_what_is_unwell(console, desk):
    staff = console()
    assert "Finish setting up" in words(staff.get("/"))
    assert "The scheduler has not run yet" in words(staff.get("/"))
    desk.run_scheduler()
    assert "Alerts may not be going out" not in words(staff.get("/"))


@pytest.mark.on_both_databases
@pytest.mark.parametrize(
    ("query", "names"),
    [
        ("", ["bare", "late", "N", "R"]),
        ("status=overdue", ["late"]),
        ("status=ended", ["gone"]),
        ("only=provisional", ["bare"]),
        ("only=theirs", ["R"]),
        ("only=ours&kind=case", ["bare", "late", "N"]),
        ("q=TX", ["late", "N"]),
        ("q=%25", []),
    ],
)
def test_the_board(console, desk, query, names):
    notices = [
        w.notice(),
        w.notice("late", at=w.at(days=-99)),
        w.notice("bare", interferer=..., victim=...),
        w.notice("gone"),
    ]
    desk.submit(
        *w.network(),
        *notices,
        w.withdraw(w.at(), "gone"),
        w.request(**{"from": "ours", "to": "east"}),
    )
    assert listed(console("viewer").get(f"/?{query}")) == names


def test_the_board_is_paged(console, desk):
    desk.submit(*(w.notice(f"N{number:02}") for number in range(51)))
    viewer = console("viewer")
    assert listed(viewer.get(link_to(viewer.get("/"), "Next page"))) == ["N50"]


def test_a_notice_needs_only_its_time_and_sending_it_twice_logs_one(console, desk):
    staff = console()
    form = staff.get("/record/notice")
    for _ in range(2):
        assert "is on record" in staff.fill(form, at_time="10:30").text
    (entry,) = desk.entries(kind="event")
    assert (entry.actor, entry.data["event"]["at"]) == ("staff", "2026-06-01T15:30:00Z")


def test_a_refused_form_keeps_what_was_typed_and_marks_the_field(console, desk):
    typed = {
        "station": "new <b>",
        "licensee": "ours",
        "lat": "north",
        "sectors[0].sector": "a",
        "sectors[0].spectrum": "A1 A9",
    }
    page = console().fill("/record/station", typed)
    assert page.status_code == 422
    assert typed.items() <= Forms(page.text).forms[-1][1].items()
    assert re.findall(r'name="([^"]+)" aria-invalid', page.text) == ["lat", "sectors[0].spectrum"]
    assert desk.entries(kind="event") == []


def test_staff_supply_each_missing_fact_until_the_case_is_certain(console, desk):
    desk.submit(*w.base(), w.tx(), w.notice(victim=..., at="2026-06-01", source="a letter"))
    staff = console()
    site = {"licensee": "east", "area": "East", "height_m": "10", **w.east_of_border(29)}
    sector = {"sectors[0].sector": "a", "sectors[0].spectrum": "2502-2513"}
    for typed in ({"victim": "rx"}, site | sector, {"commenced": "2021-06-15"}):
        assert desk.case()["provisional"]
        staff.fill(link_to(staff.get("/cases/N"), "Supply"), typed)
        desk.settle()
    assert (desk.case()["provisional"], desk.case()["window"]) == (False, "90d")
    assert desk.case()["flags"][0]["code"] == "time_assumed"


def test_a_modification_is_previewed_and_records_only_what_was_changed(console, desk):
    desk.submit(
        *w.network(sectors=[w.sector(azimuth_deg=90), w.sector("b", joint_with=["a, b"])]),
        w.notice(at=w.at(days=-1)),
    )
    staff = console()
    form = staff.get(link_to(staff.get("/cases/N"), "Record a modification"))
    desk.submit(w.modify(w.at(), height_m=45))
    assert "Nothing was changed" in staff.fill(form).text

    preview = staff.fill(
        form, {"sectors[0].eirp_dbm": "63", "sectors[0].azimuth_deg": ""}, action="preview"
    )
    assert "fell from 90 days to 24 hours" in words(preview)
    assert last_event(desk)["height_m"] == 45

    assert staff.fill(preview).url.path == "/cases/N"
    assert last_event(desk) == {
        "station": "tx",
        "at": w.at(),
        "sectors": [{"sector": "a", "azimuth_deg": None, "eirp_dbm": 63}],
    }


def test_sectors_are_added_and_removed(console, desk):
    desk.submit(*w.network())
    staff = console()
    form = staff.fill("/record/modification?station=tx", action="add sector")
    staff.fill(
        form,
        {"sectors[0].removed": "on", "sectors[1].sector": "b", "sectors[1].spectrum": "g1, g2"},
    )
    assert last_event(desk)["sectors"] == [
        {"sector": "b", "channels": ["G1", "G2"]},
        {"sector": "a", "removed": True},
    ]


def test_a_mistake_is_corrected_or_voided(console, desk):
    desk.submit(*w.network(), w.notice(), mistake := w.retune("2025-01-01", eirp_dbm=66))
    staff = console()
    staff.fill(
        link_to(staff.get(f"/correct?event={mistake['id']}"), "Change"),
        {"sectors[0].eirp_dbm": "61"},
    )
    assert last_event(desk) == {
        "station": "tx",
        "at": "2025-01-01",
        "sectors": [{"sector": "a", "eirp_dbm": 61}],
        "supersedes": mistake["id"],
    }

    choices = staff.get(link_to(staff.get("/stations/tx"), "Correct<"))
    staff.fill(link_to(choices, "It never happened"), note="Wrong tower.")
    desk.settle()
    assert desk.case()["window"] == "90d"


@pytest.mark.parametrize(
    ("page", "action", "typed", "status"),
    [
        ("/cases/N", "Record a measurement", {"level_dbm": "−110"}, "remedied"),
        ("/cases/N", "Record an agreement", {"waives": "Yes"}, "waived"),
        ("/cases/N", "Record a withdrawal", {}, "withdrawn"),
        ("/requests/R", "Record that it was answered", {}, "answered"),
        ("/complaints/C", "Record that it was resolved", {}, "resolved"),
    ],
)
def test_each_way_of_ending_a_clock(console, desk, page, action, typed, status):
    desk.submit(*w.network(), w.notice(at=w.at(hours=-1)), w.request(), w.complaint())
    staff = console()
    staff.fill(link_to(staff.get(page), action), typed)
    desk.settle()
    assert f"Status {status}" in words(staff.get(page))


def test_every_form_opens_and_refuses_to_be_sent_blank(console, desk):
    desk.submit(*w.network())
    staff = console()
    for name in FORMS:
        assert staff.fill(f"/record/{name}?station=tx", at="").status_code == 422, name


def test_acknowledging_a_deadline_that_has_moved_is_refused(console, desk):
    desk.submit(*w.network(), w.notice())
    staff = console()
    page = staff.get("/cases/N")
    desk.submit(w.retune("2025-01-01", eirp_dbm=63))
    refusal = staff.fill(page, to="/acknowledge", remark="Next month.")
    assert (refusal.status_code, "Next month." in refusal.text) == (409, True)
    assert "by staff" in words(staff.fill(refusal, to="/acknowledge"))


def test_notes_downloads_and_the_audit_page(console, desk):
    desk.submit(*w.network(), w.notice(), w.request())
    staff = console()
    assert "staff noted on case N: Called them." in words(
        staff.fill("/cases/N", to="/notes", note="Called them.")
    )
    assert (
        "report.pdf"
        in zipfile.ZipFile(io.BytesIO(staff.fill("/cases/N", to="/bundles").content)).namelist()
    )
    assert (
        staff.fill("/requests/R", to="/answers")
        .headers["content-disposition"]
        .endswith('answer-R.xlsx"')
    )
    assert "Verified" in words(staff.fill("/audit", to="/audit/verify"))
    page = staff.get("/audit?person=staff&kind=note")
    assert json.loads(staff.get(link_to(page, "Export JSON")).text)["data"] == {
        "note": "Called them."
    }
    assert staff.get("/audit?since=soon").status_code == 422


def test_failed_deliveries_are_seen_and_resent(console, desk, web):
    web.answers["/hook"] = 410
    desk.submit(w.notice())
    staff = console()
    assert "Alerts are not reaching hook (webhook): HTTP 410" in words(staff.get("/"))
    web.answers.clear()
    staff.fill("/deliveries", to="/deliveries/resend")
    desk.settle()
    assert "No delivery has failed" in words(staff.get("/deliveries"))


def test_what_if_takes_a_file(console, desk):
    desk.submit(*w.network())
    upload = {"file": ("plan.jsonl", json.dumps(w.retune(w.at(), eirp_dbm=70)))}
    assert "Findings that would arise" not in words(console("viewer").fill("/whatif", files=upload))
    assert "fell from 90 days" in words(console().fill("/whatif", files=upload))


def test_markup_in_a_name_stays_text_on_every_page(console, desk):
    name = '"><img src=x onerror=alert(1)>'
    area = w.event("area.defined", area=name, licensee="ours", geometry=w.box(-101, 40, -100, 41))
    station = w.tx(station=name, area=name, sectors=[w.sector(name, edge_dbm_per_mhz=0)])
    desk.submit(*w.base(), area, station, w.rx(), w.notice(name, interferer=name, note=name))
    desk.advance(seconds=1)
    staff = console()
    case = staff.get(link_to(staff.get("/"), "Notice"))
    paths = [
        "/",
        case.url,
        "/stations",
        "/screening",
        "/findings",
        "/audit",
        link_to(case, "Record a mod"),
        link_to(case, "&#34;"),
    ]
    for page in map(staff.get, paths):
        assert ("&lt;img src=x" in page.text, "<img src=x" in page.text.lower()) == (True, False), (
            page.url
        )
