"""What a form, a doubt or an import would do is said before it is recorded."""

import json

import pytest

from models import import_jobs
from remedyclock.importers import Options
from remedyclock.planning import effects
from remedyclock.web.console.import_runs import Run
from tests.remedyclock.web.conftest import Forms, events, link_to, words
from tests.remedyclock.web.forms.test_uploads import store
from tests.support import world as w

BEFORE = w.at(days=-9)
WEST = w.box(-101, 40, -100, 41)
MEASURE = "/record/measurement?notice=N"
NOTICES = "/import?kind=notices"
LOG = "notice,received,interferer,victim,level_dbm\nN,2026-06-01 11:00,tx,rx,-95\n"


def ask_effect(browser, page, **typed):
    """As the script does."""
    _, fields = Forms(page.text).forms[-1]
    url = page.url.copy_with(path=f"{page.url.path}/effect")
    return browser.post(url, data={**fields, **typed, "submission": ""})


def amend(browser, page, how, **typed):
    forms = [fields for _, fields in Forms(page.text).forms if fields.get("how") == how]
    return browser.post("/amend", data={**forms[0], **typed})


def test_a_form_that_would_stop_a_clock_says_so_and_is_not_yet_recorded(console, desk):
    desk.submit(*w.urgent_case())
    desk.advance(hours=1)
    staff = console()
    asked = staff.send_form(MEASURE, level_dbm="-110")
    assert "Stops the clock of notice N: remedied" in words(asked)
    assert ("Not recorded yet" in words(asked), events(desk)) == (True, [])
    staff.send_form(asked)
    assert len(events(desk)) == 1


def test_an_effect_that_was_on_the_screen_takes_no_second_step_unless_it_has_changed(console, desk):
    desk.submit(*w.urgent_case())
    staff = console()
    page = staff.get("/record/agreement?licensees=ours%0Aeast")
    shown = ask_effect(staff, page, window_hours="48").text
    assert "Lengthens the clock of notice N" in shown
    seen = shown.partition('data-token="')[2][:16]
    assert staff.send_form(page, window_hours="480", seen=seen).status_code == 422
    assert staff.send_form(page, window_hours="48", seen=seen).status_code == 200
    assert [event["window_hours"] for event in events(desk)] == [48]


def test_a_form_that_makes_our_clock_a_neighbors_says_so(console, desk):
    desk.submit(*w.urgent_case(), w.event("licensee.defined", licensee="third"))
    staff = console()
    moved = {"licensee": "third", "at": "2026-05-01", "at_time": ""}
    page = staff.get("/record/modification?station=tx")
    assert "Ends our reminders" not in ask_effect(staff, page, **moved).text
    desk.submit(w.event("area.defined", area="Far", licensee="third", geometry=WEST))
    desk.submit(w.modify("2026-01-01", area="Far"))
    asked = staff.send_form("/record/modification?station=tx", moved)
    assert "Ends our reminders of notice N: third's to fix" in words(asked)
    assert events(desk) == []


def test_a_new_time_zone_says_first_which_clocks_it_lengthens(console, desk):
    desk.configure(timezone=None)
    desk.submit(w.notice(at="2026-06-01"), w.notice("exact"))
    admin = console("admin")
    asked = admin.send_form("/settings", to="/settings/timezone", timezone="America/Denver")
    assert "Lengthens the clock of notice N" in words(asked)
    assert "notice exact" not in words(asked)
    assert desk.runtime.zone.key != "America/Denver"
    admin.send_form(asked, to="/settings/timezone")
    assert desk.runtime.zone.key == "America/Denver"


def test_a_notice_or_an_earlier_deadline_is_foretold_but_never_held_up(console, desk):
    desk.submit(*w.network())
    staff = console()
    page = staff.get("/record/notice?notice=N&interferer=tx&victim=rx&level_dbm=-95")
    assert "Starts the clock of notice N: ours to fix by Sun Aug 30" in ask_effect(staff, page).text
    assert "did you mean tx?" in ask_effect(staff, page, interferer="TX").text
    staff.send_form(page)
    desk.settle()

    page = staff.get("/record/modification?station=tx")
    louder = {"sectors[0].eirp_dbm": "63", "at": "2026-05-01", "at_time": ""}
    assert "Shortens the clock of notice N" in ask_effect(staff, page, **louder).text
    staff.send_form(page, louder)
    assert len(events(desk)) == 2


def test_a_clock_that_no_worker_has_decided_is_tried_too(console, desk):
    desk.store(*w.urgent_case())
    asked = console().send_form("/record/modification?station=tx", height_m="5")
    assert "Stops the clock of notice N" in words(asked)


def test_an_event_can_be_recorded_though_its_effect_cannot_be_told(console, desk, monkeypatch):
    desk.submit(*w.urgent_case())
    monkeypatch.setattr(effects, "derive", None)
    staff = console()
    asked = staff.send_form(MEASURE, level_dbm="-100")
    assert "could not be worked out" in words(asked)
    staff.send_form(asked)
    assert len(events(desk)) == 1


def test_a_doubt_is_confirmed_in_one_step_having_named_every_clock_that_stops(console, desk):
    desk.submit(*w.urgent_case(), w.notice("M"), w.agree(BEFORE, limit_dbm=-10))
    staff = console()
    page = staff.get("/cases/N")
    assert "This looks like a slip" in words(page)
    assert "of notice M: no duty" in words(page)
    assert 'action="/amend"' not in console("viewer").get("/cases/N").text
    assert amend(staff, page, "confirm", why="I rang them.").url.path == "/cases/N"
    desk.settle()
    assert (desk.case()["status"], desk.case()["doubts"]) == ("no_duty", [])


@pytest.mark.parametrize(
    ("slip", "how", "typed"),
    [
        (w.measure(w.at(), -196), "correct", {"level_dbm": "-96"}),
        (w.agree(BEFORE, limit_dbm=-10), "correct", {"limit_dbm": "-100"}),
        (w.modify(BEFORE, lon=-99.5), "correct", {"lon": "100.15 W"}),
        (w.event("licensee.defined", licensee="x", supersedes="West"), "restore", {}),
    ],
)
def test_a_doubt_is_corrected_in_one_step(console, desk, slip, how, typed):
    desk.submit(*w.urgent_case(), slip)
    staff = console()
    assert amend(staff, staff.get("/cases/N"), how, **typed).url.path == "/cases/N"
    desk.settle()
    assert (desk.case()["status"], desk.case()["doubts"]) == ("open", [])


def test_a_correction_that_is_faulty_or_stops_the_clock_comes_back(console, desk):
    desk.advance(hours=1)
    desk.submit(*w.urgent_case(), w.measure(w.at(hours=1), -196))
    staff = console()
    refused = amend(staff, staff.get("/cases/N"), "correct")
    assert "Nothing was changed" in words(refused)
    refused = staff.send_form(refused, level_dbm="loud")
    assert "Level (dBm):" in words(refused)
    asked = staff.send_form(refused, level_dbm="-116")
    assert "Stops the clock of notice N" in words(asked)
    staff.send_form(asked)
    desk.settle()
    assert desk.case()["status"] == "remedied"


def test_the_api_warns_and_the_page_matches_or_dismisses(api, console, desk):
    client = api()
    clean = client.post("/api/v1/events", json=[*w.network(), w.notice()])
    assert clean.json() == {"accepted": 7, "duplicates": 0}
    slips = [w.retune(BEFORE, station="TX", eirp_dbm=63), w.measure(BEFORE, -96, "other")]
    assert client.post("/api/v1/events", json=slips).json()["warnings"][0] == {
        "line": 1,
        "field": "station",
        "cause": "station TX is not on record (did you mean tx?)",
    }
    desk.settle()
    assert desk.case()["window"] == "90d"

    staff = console()
    page = amend(staff, staff.get("/unmatched"), "rename")
    desk.settle()
    assert (desk.case()["window"], "TX" in words(page)) == ("24h", False)
    assert link_to(page, "put other").startswith("/record/notice?notice=other")

    desk.submit(w.measure(BEFORE, -90, "other"))
    page = staff.fill(page, to="/unmatched/dismiss", why="A drill.")
    assert ("-90" in words(page), "-96" in words(page)) == (True, False)
    assert "Every event matches" in words(staff.fill(page, to="/unmatched/dismiss", why="Again."))


@pytest.mark.on_both_databases
def test_an_import_says_its_effect_and_waits_for_whoever_comes_back(console, desk):
    desk.submit(*w.network(), w.notice(interferer=...))
    console().fill(NOTICES, files={"file": ("log.csv", LOG)})

    colleague = console("admin")
    listed = colleague.get("/import")
    assert "log.csv Not stored yet" in words(listed)
    preview = colleague.get(link_to(listed, "log.csv"))
    assert "Lengthens the clock of notice N" in words(preview)
    assert "log.csv Stored" in words(store(colleague, preview))
    assert desk.sql("SELECT data FROM imports") == [(None,)]


def test_a_running_import_shows_its_progress_and_one_that_died_says_so(console, desk):
    staff = console()
    preview = staff.fill(NOTICES, files={"file": ("log.csv", LOG)})
    with desk.runtime.database.write() as transaction:
        (previewed,) = import_jobs.recent(transaction.connection, 1)
        job = import_jobs.run_again(transaction, previewed, "staff", {})
        import_jobs.report(transaction, job, done=1_500, total=9_000)
    assert "Reading: 1,500 of 9,000" in words(staff.get(preview.url))

    desk.advance(seconds=31)
    dead = staff.get(preview.url)
    assert "Nothing of it was stored" in words(dead)
    # Had its process only been slow, it must not make that untrue.
    Run(desk.runtime, job, Options(), previewed.result["fingerprint"]).run()
    assert desk.entries(kind="event") == []
    assert "Stored." in words(store(staff, staff.fill(dead)))
    assert len(desk.entries(kind="event")) == 1


def test_an_import_can_be_discarded(console, desk):
    staff = console()
    preview = staff.fill(NOTICES, files={"file": ("log.csv", LOG)})
    assert "log.csv" not in words(staff.fill("/import"))
    assert staff.get(preview.url).status_code == 404


@pytest.mark.parametrize(
    "change",
    [
        {"height_m": 7.25},
        {"sectors": [{"sector": "b", "eirp_dbm": 48, "downtilt_deg": 6}]},
        {"sectors": [{"sector": "a", "channels": ["A2"]}, {"sector": "b", "removed": True}]},
    ],
)
def test_a_link_fills_in_a_modification_and_leads_on_to_the_measurement(console, desk, change):
    sectors = [w.sector(low_mhz=2502, high_mhz=2513), w.sector("b")]
    desk.submit(*w.network(sectors=sectors), w.notice())
    staff = console()
    query = {"station": "tx", "change": json.dumps(change), "measure": "N"}
    page = staff.fill(staff.get("/record/modification", params=query))
    (event,) = events(desk)
    assert {field: event[field] for field in change} == change
    assert (page.url.path, page.url.params["notice"]) == ("/record/measurement", "N")
    assert "the clock runs on" in words(page)


@pytest.mark.parametrize("change", ["{", "[1]", '{"lat": "x"}', '{"sectors": [{"sector": "z"}]}'])
def test_a_damaged_link_is_refused(console, desk, change):
    desk.submit(*w.network())
    page = console().get("/record/modification", params={"station": "tx", "change": change})
    assert page.status_code == 422


def test_a_long_preview_folds_all_but_its_first_lines(console, desk):
    log = "notice,received\n" + "".join(f"N{number},2026-06-01 10:00\n" for number in range(12))
    page = console().fill(NOTICES, files={"file": ("log.csv", log)})
    shown, folded, *_ = page.text.split("Show more of these")
    assert (shown.count("Starts the clock"), folded.count("Starts the clock")) == (10, 2)
