"""docs/first-verdict.md in a real Chromium: from an empty home to a verdict and an alert."""

import os
import re
import subprocess
from contextlib import suppress
from pathlib import Path

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect

from remedyclock.demo.catchers import LOOPBACK, free_port
from tests.support import world as w
from tests.support.browser import chromium
from tests.support.live import COMMAND, wait_until

GUIDE = Path(__file__).parents[2] / "docs" / "first-verdict.md"
ZONE = "America/Los_Angeles"
ENGINEER = "engineer@example.com"


@pytest.fixture
def mirror(web, tmp_path):
    """Stands in for the USGS, with flat ground."""
    flat = np.full((244, 244), 20, np.int16)
    tile = w.write_raster(tmp_path / "tile.tif", flat, -122 - 2 / 240, 39 + 2 / 240, 1 / 240)
    web.answers["/tiles/n39w122/USGS_1_n39w122.tif"] = (200, {}, tile.read_bytes())
    return web.url("/tiles")


@pytest.fixture
def link(home, mirror, tmp_path):
    """Runs `serve` on a home that does not exist, and gives the link that it prints."""
    listen = f"{LOOPBACK}:{free_port()}"
    environment = {**os.environ, "REMEDYCLOCK_LISTEN": listen, "REMEDYCLOCK_TERRAIN_URL": mirror}
    printed, logged = tmp_path / "stdout", tmp_path / "stderr"
    with printed.open("w") as out, logged.open("w") as err:
        process = subprocess.Popen([*COMMAND, "serve"], env=environment, stdout=out, stderr=err)

    def answers():
        with suppress(httpx.TransportError):
            return httpx.get(f"http://{listen}/healthz").is_success

    try:
        wait_until(answers)
        yield re.search(r"http://\S+/setup/\S+", printed.read_text())[0]
    finally:
        process.terminate()
        process.wait()
    assert "Restarting" not in logged.read_text()
    assert "Traceback" not in logged.read_text()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).click()


def make_first_admin(page, link):
    page.goto(link)
    expect(page.get_by_label("Time zone")).to_have_value(ZONE)
    page.get_by_label("Name").fill("owner")
    page.get_by_label("Password").fill("correct horse battery")
    press(page, "Start")
    page.get_by_label("Short name").fill("West")
    press(page, "Save the company")
    press(page, "Save the address")


def add_contact(page, smtp):
    follow(page, "Connect a mail server")
    server = page.locator("#smtp")
    server.get_by_label("Host").fill(LOOPBACK)
    server.get_by_label("Security").select_option("none")
    server.get_by_role("spinbutton", name="Port").fill(str(smtp.port))
    server.get_by_label("Sender").fill("clock@example.com")
    press(server, "Test and save")
    expect(page.get_by_text("It passed its test")).to_be_visible()

    follow(page, "Contacts")
    page.get_by_label("Name").fill("Engineer")
    page.get_by_role("textbox", name="Email").fill(ENGINEER)
    press(page, "Save the contact")
    press(page, "Send a test alert")
    expect(page.get_by_text("accepted the test alert")).to_be_visible()


def import_table(page, tab, table, neighbors=""):
    follow(page, "Import")
    page.get_by_label("Kind of file").get_by_role("link", name=tab).click()
    file = {"name": f"{tab}.csv", "mimeType": "text/csv", "buffer": table.encode()}
    page.locator("[name=file]").set_input_files(file)
    page.get_by_text("Options", exact=True).click()
    page.locator("[name=neighbors]").fill(neighbors)
    press(page, "Preview")
    press(page, "Store it all")
    expect(page.locator("main")).to_contain_text("Stored.")


def fetch_terrain(page):
    follow(page, "Set-up")
    follow(page, "Get the terrain")
    press(page, "Fetch 1 tile")
    expect(page.get_by_text("all covered")).to_be_visible()


def log_notice(page):
    follow(page, "Log a notice")
    page.get_by_label("Interfering station").fill("00417")
    page.get_by_label("Victim station").fill("SAC-12")
    page.get_by_label("Level at the victim").fill("-94")
    press(page, "Record")


def test_from_an_empty_home_to_a_verdict_and_an_alert(link, smtp):
    licenses, stations = re.findall(r"```csv\n(.*?)```", GUIDE.read_text("utf-8"), re.DOTALL)
    with chromium() as browser:
        page = browser.new_page(timezone_id=ZONE)
        complaints = []
        page.on("pageerror", complaints.append)
        make_first_admin(page, link)
        add_contact(page, smtp)
        import_table(page, "Areas", licenses, neighbors="East\nCollege")
        import_table(page, "Stations", stations)
        fetch_terrain(page)
        log_notice(page)

        expect(page.locator(".advice")).to_contain_text("At 00417, lower to")
        expect(page.locator(".verdict")).to_contain_text("90 days")
        expect(page.locator(".verdict")).not_to_contain_text("Provisional")
        expect(page.locator("main")).to_contain_text("WAA004")
        case_address = page.url.partition("?")[0]

        follow(page, "Board")
        press(page, "Skip: Connect the notice mailbox")
        expect(page.get_by_text("Saved.")).to_be_visible()
        expect(page.locator("#checklist")).to_have_count(0)
        assert page.goto(link).status == 404
        assert complaints == []

    wait_until(lambda: len(smtp.to(ENGINEER)) > 1)
    test_alert, alert, *_ = smtp.to(ENGINEER)
    assert "Test alert" in test_alert["subject"]
    text = alert.get_body(["plain"]).get_content()
    assert case_address in text
    assert re.search(r"\bP[SD]T\b", text)
