"""The forms in a real Chromium, whose Back button, cookies and clicks no HTTP client imitates."""

import pytest
from playwright.sync_api import expect

from models.accounts import users
from remedyclock.web.console.pages import clocks
from tests.remedyclock.web.conftest import PASSWORD, events
from tests.support import world as w
from tests.support.browser import PHONE


@pytest.fixture
def page(browser, server, console, desk):
    desk.submit(*w.network(), w.rx(station="SAC-0042"), w.notice(at=w.at(days=-9)))
    session = console().cookies["remedyclock_session"]
    _, url = server
    with browser.new_context(base_url=url, viewport=PHONE) as context:
        context.add_cookies([{"name": "remedyclock_session", "value": session, "url": url}])
        yield context.new_page()


def press(page, name="Record"):
    with page.expect_navigation():
        page.get_by_role("button", name=name, exact=True).click()


def sign_in(page):
    page.get_by_label("Name").fill("staff")
    page.get_by_label("Password").fill(PASSWORD)
    press(page, "Sign in")


def test_units_and_degrees_are_read_and_a_lost_sign_is_named(page, desk):
    page.goto("/record/modification?station=tx")
    page.get_by_label("Antenna height").fill("150 ft")
    page.get_by_label("Latitude").fill("40°30′00″N")
    page.get_by_label("Longitude").fill("100.2")
    press(page)
    expect(page.locator("#lon-help")).to_contain_text("lost its minus sign")
    page.get_by_label("Longitude").fill("100.2 W")
    press(page)
    (event,) = events(desk)
    assert (event["height_m"], event["lon"], "lat" in event) == (45.72, -100.2, False)


@pytest.mark.parametrize("cookie", ["expired", "gone"])
def test_a_notice_is_kept_through_the_sign_in(page, desk, cookie):
    page.goto("/record/notice")
    page.get_by_label("Time of day").fill("09:15")
    page.get_by_label("Level at the victim").fill("–94 dBm")
    if cookie == "expired":
        desk.now += users.SESSION
    else:
        page.context.clear_cookies()
    press(page)
    expect(page.get_by_role("alert")).to_contain_text("What you typed is kept")
    sign_in(page)
    expect(page.get_by_label("Level at the victim")).to_have_value("–94 dBm")
    press(page)
    (event,) = events(desk)
    assert (event["at"], event["level_dbm"]) == ("2026-06-01T14:15:00Z", -94)


def test_a_note_is_kept_through_the_sign_in(page, desk):
    page.goto("/cases/N")
    page.get_by_label("Note", exact=True).fill("Called them.")
    desk.now += users.SESSION
    press(page, "Add a note")
    sign_in(page)
    press(page, "Send it")
    expect(page.locator(".timeline")).to_contain_text("Called them.")


def test_another_date_clears_only_a_time_that_nobody_gave(page, desk):
    page.goto("/record/measurement?notice=N&level_dbm=-100")
    expect(page.get_by_label("Time of day")).to_have_value("11:00")
    page.get_by_label("Measured (required)").fill("2026-05-30")
    expect(page.get_by_label("Time of day")).to_have_value("")
    press(page)
    page.goto("/record/measurement?notice=N&level_dbm=-100")
    page.get_by_label("Time of day").fill("08:30")
    page.get_by_label("Measured (required)").fill("2026-05-30")
    press(page)
    assert [event["at"] for event in events(desk)] == ["2026-05-30", "2026-05-30T13:30:00Z"]


def test_a_second_click_while_the_first_is_at_work_stores_one_note(page, desk, monkeypatch):
    arrived = []
    monkeypatch.setattr(clocks, "check_text", lambda text: arrived.append(text) or text)
    posts = []
    page.on("request", lambda request: request.method == "POST" and posts.append(request))
    page.goto("/cases/N")
    page.get_by_label("Note", exact=True).fill("Called them.")
    # While the write lock is held, the first click cannot be answered.
    with desk.runtime.database.write():
        page.get_by_role("button", name="Add a note").evaluate(
            """button => new Promise(done => {
                button.click();
                setTimeout(() => { button.click(); done(); }, 200);
            })"""
        )
    expect(page.get_by_role("status")).to_contain_text("The note is in the audit trail")
    assert (len(posts), arrived, len(desk.entries(kind="note"))) == (2, ["Called them."], 1)


def test_back_and_record_opens_no_second_case(page, desk):
    page.goto("/")
    page.get_by_role("link", name="Log a notice").click()
    page.get_by_label("Victim station").fill("rx")
    press(page)
    desk.settle()
    page.go_back()
    expect(page.get_by_role("status")).to_contain_text("already recorded")
    expect(page.get_by_label("Victim station")).to_have_value("rx")
    press(page)
    assert len(events(desk)) == 1


def test_a_nearly_matching_station_is_offered(page, desk):
    page.goto("/record/notice?notice=M&interferer=tx&level_dbm=-95")
    page.get_by_label("Victim station").fill("sac 42")
    press(page)
    desk.settle()
    page.get_by_role("link", name="Use SAC-0042").click()
    page.get_by_text("Lengthens the clock of notice M").scroll_into_view_if_needed()
    press(page)
    desk.settle()
    assert desk.case("M")["victim"]["station"] == "SAC-0042"


def test_the_effect_shows_while_typing_so_one_press_records(page, desk):
    page.goto("/record/measurement?notice=N")
    page.get_by_label("Level (dBm)").fill("-110")
    effect = page.get_by_text("Stops the clock of notice N: remedied")
    effect.scroll_into_view_if_needed()
    press(page)
    assert [event["level_dbm"] for event in events(desk)] == [-110]
