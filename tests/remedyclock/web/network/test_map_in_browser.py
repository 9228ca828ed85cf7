"""The map in a real Chromium, under the console's Content-Security-Policy."""

import re
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from tests.support import world as w
from tests.support.browser import PHONE

NAME = '<img src=x> & "1/2"'


@pytest.fixture
def open_page(browser, server, console, desk):
    desk.store(*w.network(station=NAME))
    session = console("viewer").cookies["remedyclock_session"]
    _, url = server
    complaints = []
    asked = []

    def open_with(**options):
        context = browser.new_context(base_url=url, **options)
        context.add_cookies([{"name": "remedyclock_session", "value": session, "url": url}])
        page = context.new_page()
        # Chromium reports here whatever the policy blocks.
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: asked.append(request.url))
        return page

    yield open_with
    for context in browser.contexts:
        context.close()
    assert complaints == []
    assert [address for address in asked if not address.startswith(url)] == []


def view_after(page, action):
    """The latitude, longitude and zoom once the map has been drawn again."""
    page.locator("#map .leaflet-image-layer").evaluate("svg => svg.id = 'before'")
    action()
    expect(page.locator("#before")).to_have_count(0)
    return [float(each) for each in parse_qs(urlsplit(page.url).query)["at"][0].split(",")]


def middle_of(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_mouse_and_keyboard_lead_from_a_station_to_the_map_and_back(open_page):
    page = open_page(viewport={"width": 1280, "height": 1000})
    page.goto("/stations")
    page.get_by_role("link", name=NAME).click()
    page.get_by_role("link", name="Show on the map").click()
    expect(page.locator("#map .station-name").first).to_have_text(NAME)
    expect(page.locator(".leaflet-control-scale")).to_contain_text("km")

    page.locator("#map").press("Enter")
    expect(page.locator("#map-details")).to_contain_text("Held by ours")
    expect(page.locator("#map-details").get_by_role("link", name=NAME)).to_be_visible()
    _, lon, _ = view_after(page, lambda: page.keyboard.press("ArrowRight"))
    assert lon > w.east_of_border(-10)["lon"]
    assert view_after(page, lambda: page.keyboard.press("-"))[2] == 9

    def drag_south():
        page.mouse.move(300, 400)
        page.mouse.down()
        page.mouse.move(300, 430, steps=3)
        page.mouse.up()

    assert view_after(page, drag_south)[0] > 40.55
    view_after(page, page.get_by_label("Areas").uncheck)
    expect(page.locator("#map .our-area")).to_have_count(0)

    page.mouse.click(*middle_of(page.locator("#map .their-station")))
    address = page.url
    page.get_by_role("link", name="rx", exact=True).click()
    expect(page.get_by_role("heading", level=1)).to_have_text("rx")
    page.go_back()
    expect(page.locator("#map .their-station")).to_be_attached()
    expect(page.get_by_label("Areas")).not_to_be_checked()
    assert parse_qs(urlsplit(page.url).query).keys() == parse_qs(urlsplit(address).query).keys()
    assert view_after(page, page.get_by_label("Areas").check)[2] == 9


def test_a_phone_pinches_and_taps_and_is_told_when_the_sign_in_runs_out(open_page):
    page = open_page(viewport=PHONE, has_touch=True)
    page.goto("/map?at=40.5,-99.7,7")
    page.locator("#map").scroll_into_view_if_needed()
    touch = page.context.new_cdp_session(page)
    x, y = middle_of(page.locator("#map"))

    def spread_fingers():
        for step, apart in (("touchStart", 20), ("touchMove", 50), ("touchMove", 80)):
            fingers = [{"x": x - apart, "y": y}, {"x": x + apart, "y": y}]
            touch.send("Input.dispatchTouchEvent", {"type": step, "touchPoints": fingers})
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    assert view_after(page, spread_fingers)[2] == 9
    page.touchscreen.tap(*middle_of(page.locator("#map .their-station")))
    expect(page.locator("#map-details")).to_contain_text(re.compile(r"rx\s+east"))
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]

    page.context.clear_cookies()
    page.get_by_label("Channel").select_option("A1")
    expect(page.locator("#signed-out")).to_be_visible()
