"""Refreshing in place, in a real Chromium whose timers the test runs forward."""

import pytest
from playwright.sync_api import expect

from models.accounts import users
from tests.remedyclock.web.conftest import PASSWORD
from tests.support import world as w
from tests.support.browser import PHONE
from tests.support.imap import letter
from tests.worker.intake.mailbox.importing import take
from worker.alerts.acknowledging import acknowledge

SELECTED = "getSelection().toString()"


@pytest.fixture
def page(browser, server, console, desk):
    desk.submit(*w.network(), w.notice(id="N"))
    session = console().cookies["remedyclock_session"]
    _, url = server
    with browser.new_context(base_url=url, viewport=PHONE) as context:
        context.add_cookies([{"name": "remedyclock_session", "value": session, "url": url}])
        page = context.new_page()
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        page.clock.install()
        yield page
        assert errors == []


def half_a_minute_passes(page):
    page.clock.fast_forward(31_000)


def test_the_board_keeps_focus_typing_and_ticks(page, desk):
    page.goto("/")
    page.get_by_label("Tick Notice N").check()
    search = page.get_by_label("Search", exact=True)
    search.press_sequentially("half ty")
    desk.submit(w.notice("new", victim=...), w.retune("2025-01-01", eirp_dbm=63))
    half_a_minute_passes(page)

    expect(page.locator("#soon li")).to_have_count(2)
    expect(page.locator("#later")).to_have_count(0)
    page.keyboard.type("ped")
    expect(search).to_have_value("half typed")

    # The tick has moved with its row, and is still for the deadline that was ticked.
    page.get_by_role("button", name="Acknowledge 1").click()
    expect(page.locator("#problems")).to_contain_text("N was not acknowledged")
    page.get_by_role("button", name="Tick all").click()
    page.get_by_role("button", name="Acknowledge 2").click()
    expect(page.get_by_text("✓ Acknowledged")).to_have_count(2)


def test_a_focused_row_keeps_the_focus_and_a_slow_link_is_followed(page, desk):
    page.goto("/")
    link = page.get_by_role("link", name="Notice N")
    link.focus()
    desk.submit(w.retune("2025-01-01", eirp_dbm=63))
    half_a_minute_passes(page)
    expect(page.locator("#soon li")).to_have_count(1)
    expect(link).to_be_focused()

    def answer_after_a_refresh(route):
        with page.expect_request_finished(lambda request: request.resource_type == "fetch"):
            pass
        route.continue_()

    page.route("**/cases/N", answer_after_a_refresh)
    link.evaluate("""link => {
        link.click();
        setTimeout(() => document.dispatchEvent(new Event("visibilitychange")), 300);
    }""")
    expect(page.locator("h1")).to_have_text("Notice N")


def test_a_clock_keeps_the_selection_and_an_unsent_note(page, desk):
    page.goto("/cases/N")
    remark = page.get_by_label("Note with the acknowledgement")
    remark.fill("Calling them")
    page.locator(".reasoning li").first.select_text()
    selected = page.evaluate(SELECTED)
    acknowledge(desk.runtime, "case:N", "somebody")
    half_a_minute_passes(page)
    expect(page.locator(".facts")).to_contain_text("by somebody")
    expect(remark).to_have_value("Calling them")
    assert page.evaluate(SELECTED) == selected != ""


def test_a_refresh_does_not_change_what_somebody_has_begun_to_acknowledge(page, desk):
    page.goto("/cases/N")
    page.get_by_label("Note with the acknowledgement").fill("Next month")
    desk.submit(w.notice(level_dbm=-120, supersedes="N"))
    half_a_minute_passes(page)
    expect(page.locator(".countdown")).to_have_text("No duty")
    page.keyboard.press("Enter")
    expect(page.locator("#problems")).to_contain_text("has changed")
    assert desk.case()["acknowledgement"] is None


def test_a_new_notice_appears_once_it_is_decided_and_can_be_acknowledged(page, desk):
    desk.store(w.notice("new"))
    page.goto("/cases/new")
    expect(page.locator("h1")).to_have_text("new is on record")
    desk.settle()
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator(".facts")).to_contain_text("by staff")


def test_a_page_that_cannot_be_refreshed_says_why(page, desk):
    page.goto("/")
    page.context.set_offline(True)
    half_a_minute_passes(page)
    expect(page.get_by_text("cannot be reached")).to_be_visible()
    page.context.set_offline(False)
    desk.now += users.SESSION
    half_a_minute_passes(page)
    expect(page.get_by_text("Your sign-in has run out")).to_be_visible()
    expect(page.get_by_text("cannot be reached")).to_be_hidden()
    expect(page.get_by_role("link", name="Notice N")).to_be_visible()


def test_the_link_in_a_mail_lands_on_the_dismiss_form_through_the_sign_in(page, desk):
    name = take(desk, letter("Cheap watches"))
    page.context.clear_cookies()
    page.goto(f"/cases/{name}#dismiss")
    page.get_by_label("Name").fill("staff")
    for password in ("a slip of the hand", PASSWORD):
        page.get_by_label("Password").fill(password)
        with page.expect_navigation():
            page.get_by_role("button", name="Sign in").click()
    expect(page.locator("form:target").get_by_role("button", name="Dismiss")).to_be_in_viewport()
