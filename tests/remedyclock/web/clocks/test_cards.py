"""A clock's page as a whole."""

from remedyclock.web.console import cards
from tests.remedyclock.web.conftest import words
from tests.support import world as w
from tests.support.browser import PHONE


def test_the_deadline_can_be_seen_and_acknowledged_though_every_card_fails(
    desk, console, monkeypatch
):
    desk.submit(*w.urgent_case())
    for name in cards._CARDS:
        monkeypatch.setitem(cards._CARDS, name, lambda *_: 1 / 0)
    staff = console()
    text = words(staff.get("/cases/N"))
    assert "Ours to fix by Tue Jun 2, 2026 11:00" in text
    assert text.count("could not be worked out") == len(cards._CARDS)
    assert "The countdown goes on" in words(staff.fill("/cases/N", to="/acknowledge"))


def test_long_names_do_not_widen_the_page_on_a_phone(desk, console, server, browser):
    name = "NORTH_PLATTE_WATER_TOWER_SECTORIZED_0042"
    desk.submit(*w.network(station=name), w.notice(interferer=name))
    session = console().cookies["remedyclock_session"]
    _, url = server
    with browser.new_context(base_url=url, viewport=PHONE) as context:
        context.add_cookies([{"name": "remedyclock_session", "value": session, "url": url}])
        page = context.new_page()
        page.goto("/cases/N")
        assert page.get_by_role("link", name=name).is_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
