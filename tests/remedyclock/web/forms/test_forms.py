"""What the forms read, what they refuse, and what they ask about."""

import re

import pytest

from remedyclock.web.console.forms.definitions import FORMS, Field, Form
from tests.remedyclock.web.conftest import Forms, events, link_to, words
from tests.support import world as w

STATION = {"station": "new", "licensee": "ours"}
SECTOR = {"sectors[0].sector": "a", "sectors[0].spectrum": "A1"}


def inputs(page):
    return Forms(page.text).forms[-1][1]


def marked(page):
    found = re.findall(r'id="([^"]+)-help" class="alarm">(.*?)</small>', page.text, re.DOTALL)
    return {name: cause.strip() for name, cause in found}


@pytest.fixture
def staff(console, desk):
    desk.submit(*w.network(), w.rx(station="SAC-0042"), w.notice(at=w.at(days=-9)))
    return console()


@pytest.mark.parametrize(
    ("form", "field", "text", "value"),
    [
        ("notice", "level_dbm", "-94 dBm", -94),
        ("notice", "level_dbm", "–94,5\xa0dBm", -94.5),
        ("notice", "level_dbm", "— 124dBW", -94),
        ("notice", "level_dbm", "+3", 3),
        ("notice", "bandwidth_mhz", "100 kHz", 0.1),
        ("station", "height_m", "150 ft", 45.72),
        ("station", "height_m", "150'", 45.72),
        ("station", "height_m", "45.720", 45.72),
        ("station", "lon", "121.7 W", -121.7),
        ("station", "lon", "121° 42′ 00″ W", -121.7),
        ("station", "lon", "144.8", 144.8),
        ("station", "lat", "38 degrees 33 36 N", 38.56),
        ("agreement", "window_hours", "2 days", 48),
        ("agreement", "boundary_dbuv_m", "52 dBµV/m", 52),
        ("agreement", "boundary_dbuv_m", "52dBuV/m", 52),
    ],
)
def test_ordinary_typing_is_read(staff, desk, form, field, text, value):
    staff.fill(f"/record/{form}", {**STATION, "licensees": "ours\neast", field: text})
    assert events(desk)[0][field] == value


def test_a_sector_is_read_with_units_and_a_pasted_dash(staff, desk):
    typed = {"sectors[0].spectrum": "2502 — 2513.5 MHz", "sectors[0].eirp_dbm": "1 kW"}
    staff.fill("/record/station", STATION | SECTOR | typed)
    assert events(desk)[0]["sectors"] == [
        {"sector": "a", "low_mhz": 2502, "high_mhz": 2513.5, "eirp_dbm": 60}
    ]


@pytest.mark.parametrize(
    ("form", "typed", "field", "cause"),
    [
        ("notice", {"level_dbm": "94"}, "level_dbm", "lost its minus sign"),
        ("notice", {"level_dbm": "25 dBm"}, "level_dbm", "lost its minus sign"),
        ("notice", {"level_dbm": "-94 ft"}, "level_dbm", "wrong kind of unit"),
        ("notice", {"level_dbm": "-940"}, "level_dbm", "Must be at least -250"),
        ("notice", {"notice": "N"}, "notice", "choose another name"),
        ("notice", {"at_time": "23:00"}, "at", "still in the future"),
        ("notice", {"at": "0026-06-01", "at_time": "09:00"}, "at", "not a possible date"),
        ("notice", {"at": "0026-06-01"}, "at", "year 26 is impossible"),
        ("notice", {"interferer": "tx", "victim": "tx"}, "victim", "on both sides"),
        ("station", {"lat": "38.5", "lon": "121.7"}, "lon", "lost its minus sign"),
        ("station", {"lon": "121.7"}, "lon", "lost its minus sign"),
        ("station", {"height_m": "5000 ft"}, "height_m", "at most 1,000, not 1,524."),
        ("station", {"height_m": "1,200"}, "height_m", "could be 1200"),
        ("station", SECTOR | {"sectors[0].spectrum": "2513-2502"}, "sectors[0].spectrum", "lower"),
        ("station", SECTOR | {"sectors[0].spectrum": "2.5-2.6"}, "sectors[0].spectrum", "100"),
        ("station", {"sectors[0].spectrum": "A1"}, "sectors[0].sector", "a name"),
        ("station", {"sectors[0].sector": "a"}, "sectors[0].spectrum", "its channels"),
        ("agreement", {"waives": "Yes", "until": "2026-01-01"}, "until", "before the date above"),
        ("agreement", {"waives": "Yes", "until_time": "09:00"}, "until", "the date as well"),
        ("agreement", {"waives": "Maybe"}, "waives", "Choose Yes or No"),
        ("void", {"supersedes": "ours"}, "note", "Fill this in"),
    ],
)
def test_a_refusal_marks_one_input_in_plain_words(staff, desk, form, typed, field, cause):
    page = staff.fill(f"/record/{form}", {**STATION, "licensees": "ours\neast", **typed})
    assert list(marked(page)) == [field]
    assert cause in marked(page)[field]
    assert events(desk) == []


def test_an_agreement_without_terms_is_refused_by_its_labels(staff):
    page = staff.fill("/record/agreement", licensees="ours\neast")
    assert "at least one of “Waives the duty”, “Agreed limit (dBm)”" in words(page)
    assert "limit_dbm" not in words(page)


def test_a_fault_is_marked_on_its_own_row_when_only_that_sector_changed(staff):
    form = staff.fill("/record/modification?station=tx", action="add sector")
    typed = {"sectors[1].sector": "b", "sectors[1].spectrum": "A1", "sectors[1].eirp_dbm": "600"}
    assert list(marked(staff.fill(form, typed))) == ["sectors[1].eirp_dbm"]


def test_a_correction_keeps_a_value_that_its_form_has_no_input_for(staff, desk, monkeypatch):
    desk.submit(notice := w.notice("M", bandwidth_mhz=10))
    form = FORMS["notice"]
    fewer = tuple(field for field in form.fields if field.name != "bandwidth_mhz")
    monkeypatch.setitem(FORMS, "notice", form._replace(fields=fewer))
    staff.fill(f"/record/notice?correct={notice['id']}", level_dbm="-90")
    assert (events(desk)[0]["level_dbm"], events(desk)[0]["bandwidth_mhz"]) == (-90, 10)


@pytest.mark.parametrize(
    ("form", "typed", "question"),
    [
        ("measurement?notice=N", {"level_dbm": "-110", "at": "2026-05-30"}, "is still 11:00"),
        ("measurement", {"level_dbm": "-110", "notice": "other"}, "Nothing on record is named"),
        ("retirement", {"station": "sac 42"}, "Did you mean SAC-0042?"),
        ("agreement", {"licensees": "ours\nEast", "waives": "Yes"}, "Did you mean east?"),
        ("station", STATION | {"station": "sac42"}, "already one named SAC-0042"),
        ("station", STATION | {"lat": "51.5", "lon": "-0.1"}, "outside the United States"),
    ],
)
def test_a_doubtful_value_is_asked_about_once(staff, desk, form, typed, question):
    page = staff.get(f"/record/{form}")
    desk.advance(minutes=3)
    asked = staff.fill(page, typed)
    assert question in words(asked)
    assert events(desk) == []
    staff.fill(asked)
    assert len(events(desk)) == 1


def test_the_next_station_in_a_series_is_not_doubted(staff, desk):
    staff.fill("/record/station", STATION | {"station": "SAC-0043"})
    assert events(desk)[0]["station"] == "SAC-0043"


@pytest.mark.parametrize(
    ("time", "recorded"), [("", "2026-05-30"), ("09:00", "2026-05-30T14:00:00Z")]
)
def test_a_changed_date_is_recorded_with_the_time_that_was_given(staff, desk, time, recorded):
    staff.fill("/record/withdrawal?notice=N", at="2026-05-30", at_time=time)
    assert events(desk)[0]["at"] == recorded


def test_a_link_may_fill_in_a_whole_time(staff):
    filled = inputs(staff.get("/record/notice?at=2026-05-30T03:15:00Z"))
    assert (filled["at"], filled["at_time"]) == ("2026-05-29", "22:15")


def test_a_nearly_matching_station_starts_the_clock_and_is_then_offered(staff, desk):
    staff.fill("/record/notice", notice="M", interferer="tx", victim="sac-42", level_dbm="-95")
    desk.settle()
    assert desk.case("M")["missing"] == ["victim"]
    page = staff.get("/cases/M")
    assert link_to(page, "Supply") == link_to(page, "Use SAC-0042")
    assert inputs(staff.get(link_to(page, "No, it is another")))["station"] == "sac-42"
    staff.fill(link_to(page, "Use SAC-0042"))
    desk.settle()
    assert desk.case("M")["missing"] == []


def test_neither_the_other_party_nor_a_voided_station_is_offered(staff, desk):
    desk.submit(
        voided := w.rx(station="Davis"),
        w.void(voided),
        w.notice("M", interferer="SAC-0042", victim="SAC-0043"),
        w.notice("V", victim="davis"),
        w.complaint(victim="RX"),
    )
    assert "Did you mean" not in staff.get("/cases/M").text + staff.get("/cases/V").text
    assert "Use rx" in words(staff.get("/complaints/C"))


@pytest.mark.parametrize(
    ("form", "typed"),
    [("notice", {"victim": "rx"}), ("modification?station=tx", {"height_m": "30 ft"})],
)
def test_going_back_to_a_recorded_form_records_nothing_more(staff, desk, form, typed):
    page = staff.get(f"/record/{form}")
    first = staff.fill(page, typed)
    desk.advance(minutes=5)
    back = staff.get(page.url)
    assert "This is already recorded" in words(back)
    assert staff.fill(back).url == first.url
    assert len(events(desk)) == 1
    assert "already recorded" not in words(staff.get(link_to(back, "start a new one")))


def test_other_values_in_a_recorded_form_are_recorded_only_when_sent_again(staff, desk):
    page = staff.get("/record/measurement?notice=N")
    staff.fill(page, level_dbm="-100")
    refusal = staff.fill(staff.get(page.url), level_dbm="-101")
    assert (refusal.status_code, len(events(desk))) == (409, 1)
    assert "Change its details" in staff.get(link_to(refusal, "Correct the earlier")).text
    staff.fill(refusal)
    assert [event["level_dbm"] for event in events(desk)] == [-100, -101]


def test_a_new_form_brings_its_own_buttons(staff, desk, monkeypatch):
    desk.submit(w.request())
    fields = (Field("request", "Request"),)
    monkeypatch.setitem(FORMS, "reply", Form("request.answered", "Note a reply", "", fields))
    monkeypatch.setitem(FORMS, "query", Form("request.received", "Log a query", "", fields))
    assert link_to(staff.get("/"), "Log a query") == "/record/query"
    assert inputs(staff.get(link_to(staff.get("/requests/R"), "Note a reply")))["request"] == "R"
    assert "Note a reply" not in staff.get("/cases/N").text


def test_an_odd_position_that_was_not_moved_does_not_block_a_modification(staff, desk):
    desk.submit(w.tx(station="odd", lon=100.2))
    staff.fill("/record/modification?station=odd", height_m="9")
    assert events(desk)[0]["height_m"] == 9
