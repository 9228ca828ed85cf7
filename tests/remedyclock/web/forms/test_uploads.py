import re

from models import limits
from tests.remedyclock.web.conftest import link_to, words
from tests.support import world as w

SHEET = "Site ID,Licensee,Latitude,Longitude,RC,Color\n00417,ours,40.5,-100.2,150,red\n"
STATIONS = "/import?kind=stations"
MAIL = (
    "Received: from a by mx.example; Mon, 1 Jun 2026 15:00:00 +0000\n"
    "From: desk@east.example\nSubject: <b>Interference</b>\n\n"
    "Your site tx is producing -94 dBm at our station rx.\n"
)


def store(browser, preview):
    return browser.fill(
        preview, confirmed=re.search(r'name="confirmed" value="(\w+)"', preview.text)[1]
    )


def test_an_upload_is_previewed_adjusted_and_stored_once(console, desk):
    staff = console()
    refused = staff.fill("/import", files={"file": ("sites.csv", SHEET)}, columns="RC=height")
    assert (refused.status_code, "unit" in words(refused)) == (422, True)

    preview = staff.fill(refused, columns="RC=height_ft", ours="ours")
    assert "Color" in words(preview)
    assert desk.entries(kind="event") == []

    assert "Stored." in words(store(staff, preview))
    assert "Stored." in words(store(staff, preview))
    (registered,) = desk.entries(kind="event", station="00417")
    assert (registered.actor, registered.data["event"]["height_m"]) == ("staff", 45.72)


def test_a_preview_that_the_record_has_overtaken_is_not_stored(console, desk):
    staff = console()
    preview = staff.fill(
        "/import", files={"file": ("sites.csv", SHEET)}, columns="RC=height_ft", at="now"
    )
    desk.submit(w.tx(station="00417"))
    assert "Look at the preview again" in words(store(staff, preview))
    assert len(desk.entries(kind="event")) == 1


def test_messages_name_the_pages_fields_and_no_flags(console):
    staff = console()
    files = {"file": ("sites.csv", SHEET)}
    refused = words(
        staff.fill("/import", to=STATIONS, files=files, columns="RC=height", ours="--at")
    )
    assert "RC=height_m under “What columns hold”" in refused
    assert "“Our licensees”: the file has no licensee --at" in refused
    warned = words(staff.fill("/import", to=STATIONS, files=files))
    assert ("NAME under “Neighbors”" in warned, "--" in warned) == (True, False)


def test_no_file_and_the_template(console):
    staff = console()
    assert "choose a file" in words(staff.fill("/import", held="gone"))
    assert staff.get(
        link_to(staff.get("/import?kind=notices"), "Download a template")
    ).text.startswith("notice,received")


def test_a_mailed_notice_is_read_confirmed_and_dismissed(console, desk):
    desk.submit(*w.network())
    staff = console()
    store(staff, staff.fill("/import?kind=mail", files={"file": ("notice.eml", MAIL)}))
    desk.settle()
    page = staff.get(link_to(staff.get("/"), "Notice"))
    name = page.url.path.rpartition("/")[2]
    assert "<b>Interference" not in page.text
    assert staff.get(link_to(page, "Download the original")).text == MAIL
    assert desk.case(name)["window"] == "24h"

    staff.fill(link_to(page, "Check and confirm"))
    desk.settle()
    assert (desk.case(name)["window"], desk.case(name)["received_at"]) == ("90d", w.at(hours=-1))

    staff.fill(page, to="/mail/dismiss", why="A newsletter.")
    desk.settle()
    assert desk.case(name)["status"] == "withdrawn"


def test_a_file_past_the_limit_is_refused_with_a_page(console, monkeypatch):
    monkeypatch.setattr(limits, "BODY_BYTES", 2**20)
    refused = console().fill("/import", files={"file": ("sites.csv", bytes(2**20))})
    assert (refused.status_code, refused.headers["content-type"][:9]) == (413, "text/html")
    assert "larger than the limit of 1 MB" in words(refused)
