"""The console in a real Chromium, against the real service."""

import re

import pytest
from playwright.sync_api import expect

from models.accounts import users
from models.accounts.roles import Role
from tests.support import world as w
from tests.support.browser import PHONE, chromium

PASSWORD = "correct horse battery"


@pytest.fixture
def page():
    with chromium() as browser:
        yield browser.new_page(viewport=PHONE)


def test_a_notice_from_logging_to_closing_on_a_phone(page, make_service, web):
    service = make_service(contacts=[web.contact()])
    with service.runtime.database.write() as transaction:
        users.add(transaction, "engineer", Role.STAFF, users.hash_password(PASSWORD), "tester")
    service.start()
    name = "<img src=x onerror=alert(1)>"
    service.wait_until_healthy().post(*w.network(station=name, commenced="2024-02-01"))
    complaints = []
    page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error))

    page.goto(str(service.api.base_url))
    page.get_by_label("Name").fill("engineer")
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Sign in").click()

    page.get_by_role("link", name="Log a notice").click()
    page.get_by_label("Interfering station").fill(name)
    page.get_by_label("Victim station").click()
    expect(page.locator("datalist option[value=rx]")).to_have_count(1)
    page.get_by_label("Victim station").fill("rx")
    page.get_by_label("Level at the victim").fill("-95")
    page.get_by_role("button", name="Record").click()

    countdown = page.locator("[data-countdown]")
    expect(countdown).to_have_text(re.compile(r"\d+:\d\d:\d\d (left|overdue)"))
    expect(countdown).not_to_have_text(countdown.inner_text())
    expect(page.locator(".advice")).to_contain_text(f"At {name}, lower to 9.9 m")
    expect(page.locator("figure svg")).to_have_count(5)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator(".facts")).to_contain_text("by engineer")

    page.get_by_role("link", name="Record a modification").click()
    page.get_by_label("Antenna height").fill("9")
    page.get_by_role("button", name="Record", exact=True).click()
    expect(page.get_by_role("alert")).to_contain_text("Stops the clock")
    page.get_by_role("button", name="Record", exact=True).click()
    expect(page.locator(".advice")).to_contain_text("Remedied")

    page.get_by_role("link", name="Board").click()
    expect(page.get_by_text("No clock is running")).to_be_visible()
    # Only the page that showed the effect first, which says by its status that nothing was stored.
    (complaint,) = complaints
    assert "422" in complaint
