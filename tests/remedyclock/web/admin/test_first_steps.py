"""The link that makes the first admin, and the checklist."""

from datetime import timedelta

import pytest

from remedyclock.service import startup
from remedyclock.web.console.admin import checklist
from tests.remedyclock.web.conftest import PASSWORD, link_to, words
from tests.support import world as w
from tests.worker.monitoring.test_losses import delete_database

CONTACTS = "/settings/contacts"


def link_path(desk):
    return startup.setup_link(desk.runtime).removeprefix(desk.runtime.settings.base_url)


def left_to_do(desk):
    steps = checklist.unfinished(desk.runtime)
    return [step.name for step in steps if not (step.is_done or step.is_skipped)]


def test_the_link_makes_one_admin_and_sets_the_time_zone(blank, client):
    path = link_path(blank)
    browser = client(follow_redirects=True)
    page = browser.get(path)
    account = {"name": "Owner", "password": PASSWORD}
    assert "Time zone: 'Pacific' is not" in words(browser.fill(page, account, timezone="Pacific"))
    assert browser.post(path, data={**account, "timezone": "UTC"}).status_code == 403
    assert blank.entries() == []

    assert "Finish setting up" in words(browser.fill(page, account, timezone="America/Denver"))
    assert blank.runtime.zone.key == "America/Denver"
    assert browser.fill(page, account, name="second", timezone="UTC").status_code == 404
    assert startup.setup_link(blank.runtime) is None


def test_the_link_ends_after_30_minutes_or_when_another_is_made(desk, client):
    first, second = link_path(desk), link_path(desk)
    assert [client().get(path).status_code for path in (first, second)] == [404, 200]
    assert "Read-only" in words(client().get(second))
    as_session = client(cookies={"remedyclock_session": second.removeprefix("/setup/")})
    assert as_session.get("/settings").status_code == 303
    desk.now += timedelta(minutes=30)
    assert client().get(second).status_code == 404


def test_there_is_no_link_for_a_home_with_a_token(desk, api):
    api()
    assert startup.setup_link(desk.runtime) is None


def test_there_is_no_link_for_a_home_with_an_event_or_a_lost_database(desk, client):
    desk.submit(w.notice())
    desk.run_scheduler()
    assert startup.setup_link(desk.runtime) is None
    delete_database(desk)
    assert startup.setup_link(desk.runtime) is None
    sign_in = words(client().get("/signin"))
    assert ("has lost records" in sign_in, "Open the link" in sign_in) == (True, False)


def test_the_checklist_stays_until_each_step_is_done_or_skipped(blank, console, web):
    admin = console("admin")
    assert len(left_to_do(blank)) == 9
    admin.fill("/settings", to="/settings/timezone", timezone="America/Chicago")
    admin.fill("/settings", to="/settings/company", licensee="Acme", frn="0012345678")
    admin.fill("/settings", to="/settings/address", public_url="http://clock.example/")
    admin.fill(CONTACTS, web.contact(), to=CONTACTS)
    assert blank.runtime.settings.base_url == "http://clock.example"
    assert left_to_do(blank) == ["smtp", "tested", "imap", "areas", "stations"]

    assert "accepted the test alert" in words(admin.fill(CONTACTS, to=f"{CONTACTS}/test"))
    assert web.types() == ["test.alert"]
    blank.store(*w.network(), w.tx(station="far", lat=45.5))
    assert admin.fill("/settings", to="/settings/skip", step="contacts").status_code == 422
    for step in ("smtp", "imap"):
        admin.fill("/settings", to="/settings/skip", step=step)
    assert left_to_do(blank) == ["terrain"]
    assert "Finish setting up" not in words(
        admin.fill("/settings", to="/settings/skip", step="terrain")
    )


def test_the_board_asks_for_terrain_until_there_is_some_and_set_up_until_it_has_no_gap(
    desk, console
):
    desk.store(w.tx(lat=45.5))
    admin = console("admin")
    assert "Get the terrain" in admin.get("/settings").text
    assert "Get the terrain" not in admin.get("/").text
    desk.configure(terrain=["gone.tif"])
    assert "Get the terrain" in console("viewer").get("/").text


@pytest.mark.parametrize("url", ["clock.example", "https://u:p@x.example", "http://x.example/?a"])
def test_a_public_address_that_links_cannot_be_added_to_is_refused(blank, console, url):
    page = console("admin").fill("/settings", to="/settings/address", public_url=url)
    assert (page.status_code, "must be a plain address" in words(page)) == (422, True)


def test_what_is_not_set_up_leads_to_where_it_is(blank, console):
    blank.submit(w.event("licensee.defined", licensee="Acme"))
    admin = console("admin")
    assert link_to(admin.get("/"), "Add a contact now") == CONTACTS
    assert "No licensee is marked as ours" in words(admin.get("/doctor"))
