"""Setting the service up from the console and the API."""

import io
import zipfile
from datetime import timedelta

import pytest
from aiosmtpd.smtp import AuthResult

from models import state
from models.audit.checkpoints import KEY_FILE
from remedyclock.service import startup
from remedyclock.tiles import fetching
from remedyclock.web.console.admin import checklist
from tests.remedyclock.test_tiles import ADDRESS, tile
from tests.remedyclock.web.conftest import PASSWORD, Forms, link_to, words
from tests.support import world as w
from tests.support.imap import ScriptedServer
from tests.support.live import wait_until
from tests.support.servers import SECRET, MailServer
from tests.worker.monitoring.test_losses import delete_database, run_twice

CONTACTS = "/settings/contacts"
MAIL = "/settings/mail"
TERRAIN = "/settings/terrain"


@pytest.fixture
def blank(desk):
    """A home whose settings file fixes nothing that the console sets."""
    desk.configure(timezone=None, contacts=None, digest_at="07:00")
    return desk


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


@pytest.fixture
def guarded_smtp():
    def check(server, session, envelope, mechanism, given):
        return AuthResult(success=given.password == PASSWORD.encode(), handled=False)

    server = MailServer(authenticator=check, auth_require_tls=False).start()
    yield server
    server.stop()


def test_a_mail_server_is_tested_first_and_its_password_goes_nowhere_else(
    desk, console, guarded_smtp, smtp
):
    admin = console("admin")
    typed = guarded_smtp.settings(username="clock")
    refused = admin.fill(MAIL, typed, to=f"{MAIL}/smtp", password="wrong password")
    assert "the sign-in was refused" in words(refused)
    assert (desk.runtime.settings.smtp, "wrong password" in refused.text) == (None, False)

    saved = admin.fill(MAIL, typed, to=f"{MAIL}/smtp", password=PASSWORD)
    assert ("passed its test" in words(saved), PASSWORD in saved.text) == (True, False)
    kept = admin.fill(MAIL, typed, to=f"{MAIL}/smtp", sender="new@example.com")
    assert "passed its test" in words(kept)
    elsewhere = admin.fill(MAIL, typed, to=f"{MAIL}/smtp", port=smtp.port)
    assert "Password: must be entered again" in words(elsewhere)
    assert desk.runtime.settings.smtp.port == guarded_smtp.port
    assert not any(PASSWORD in entry.line for entry in desk.entries())


def test_a_mailbox_is_tested_saved_and_removed(desk, console):
    admin = console("admin")
    server = ScriptedServer()
    try:
        failing = {**server.settings(), "security": "starttls"}
        assert admin.fill(MAIL, failing, to=f"{MAIL}/imap").status_code == 422
        admin.fill(MAIL, failing, to=f"{MAIL}/imap", action="save_untested")
        assert "The test failed" in words(admin.fill(MAIL, to=f"{MAIL}/imap", action="test"))
        assert "passed its test" in words(admin.fill(MAIL, server.settings(), to=f"{MAIL}/imap"))
    finally:
        server.stop()
    admin.fill(MAIL, to=f"{MAIL}/imap", action="remove")
    assert desk.runtime.settings.imap is None


def test_what_the_file_fixes_is_read_only_and_can_be_tested(desk, console, smtp):
    desk.configure(smtp=smtp.settings())
    admin = console("admin")
    for path in ("/settings", MAIL, CONTACTS):
        assert "Read-only" in words(admin.get(path))
    assert "passed the test" in words(admin.fill(MAIL, to=f"{MAIL}/smtp", action="test"))
    assert admin.fill(MAIL, smtp.settings(), to=f"{MAIL}/smtp").status_code == 409


def test_a_contact_keeps_its_secrets_unseen_through_a_change(blank, console, web):
    admin = console("admin")
    admin.fill(CONTACTS, web.contact("<b>"), to=CONTACTS, areas="North, East\r\nSouth")
    form = admin.get(CONTACTS, params={"edit": "<b>"})
    assert not any(secret in form.text for secret in (SECRET, web.url("/"), "<b>"))
    admin.fill(form, to=CONTACTS, name="Tickets", tier="2")
    (contact,) = blank.runtime.settings.contacts
    assert (contact.name, contact.tier, contact.areas) == ("Tickets", 2, ["North, East", "South"])
    assert contact.secret.get_secret_value() == SECRET
    dropped = admin.fill(f"{CONTACTS}?edit=Tickets", to=CONTACTS, drop_webhook="yes")
    assert "a contact needs an email" in words(dropped)


def test_removing_the_last_contact_asks_twice(blank, console, web):
    admin = console("admin")
    for name in ("a", "b"):
        admin.fill(CONTACTS, web.contact(name), to=CONTACTS)
    questions = []
    for _ in range(2):
        _, fields = Forms(admin.get(CONTACTS).text).forms[0]
        page = admin.post(f"{CONTACTS}/remove", data=fields)
        questions.append(0)
        while "Removed." not in words(page):
            questions[-1] += 1
            page = admin.fill(page)
    assert (questions, blank.runtime.settings.contacts) == ([1, 2], [])


def test_contacts_in_the_api(desk, api, web):
    admin = api("admin")
    added = admin.post("/api/v1/contacts", json=web.contact("noc/west", tier=2))
    assert (added.status_code, added.json()["channels"]) == (201, ["webhook"])
    listed = admin.get("/api/v1/contacts")
    assert [(each["name"], each["read_only"]) for each in listed.json()["contacts"]] == [
        ("hook", True),
        ("noc/west", False),
    ]
    assert SECRET not in listed.text
    assert web.url("/") not in listed.text
    assert api("staff").delete("/api/v1/contacts/noc/west").status_code == 403
    removals = [admin.delete(f"/api/v1/contacts/{name}") for name in ("hook", "noc/west", "gone")]
    assert [answer.status_code for answer in removals] == [409, 204, 404]


def test_the_api_removes_the_last_contact_only_when_that_is_confirmed(blank, api, web):
    admin = api("admin")
    admin.post("/api/v1/contacts", json=web.contact())
    assert "confirm=true" in admin.delete("/api/v1/contacts/hook").json()["detail"]
    assert admin.delete("/api/v1/contacts/hook?confirm=true").status_code == 204


@pytest.mark.parametrize(
    ("contact", "status", "cause"),
    [
        ({"name": "HOOK", "apprise": "json://127.0.0.1/t0ps3cret"}, 409, "HOOK exists"),
        ({"name": "a", "email": "a@example.com"}, 422, "needs a mail server"),
        ({"name": "a", "email": "a@example.com", "areas": ["a"] * 9_000}, 422, "at most 20,000"),
        ({"name": "a", "apprise": "nonsense://t0ps3cret"}, 422, "does not recognize"),
        ({"name": "a", "webhook": "ftp://t0ps3cret", "secret": SECRET}, 422, "http://"),
    ],
)
def test_a_bad_contact_is_refused_without_repeating_a_secret(desk, api, contact, status, cause):
    answer = api("admin").post("/api/v1/contacts", json=contact)
    assert (answer.status_code, cause in answer.text) == (status, True)
    assert "t0ps3cret" not in answer.text
    assert desk.entries(kind="contact") == []


def test_a_form_with_secrets_is_not_kept_through_a_sign_in(desk, console, web):
    admin = console("admin")
    page = admin.get(CONTACTS)
    desk.now += timedelta(hours=13)
    assert "What you typed is kept" not in words(admin.fill(page, web.contact("a"), to=CONTACTS))


def fetch_progress(desk):
    with desk.runtime.database.read() as connection:
        return fetching.latest(connection, desk.now)


def test_terrain_is_fetched_in_the_background_and_a_failure_is_named(desk, console, web, tmp_path):
    def after_release(_):
        web.released.wait()
        return 200, {}, served

    served = tile(tmp_path)
    web.answers |= {ADDRESS: after_release, "/tiles/n46w101/USGS_1_n46w101.tif": 503}
    desk.configure(terrain_url=web.url("/tiles"))
    desk.store(w.tx(lat=41.5, lon=-100.5), w.rx(lat=45.5, lon=-100.5))
    admin = console("admin")
    page = admin.get(TERRAIN)
    assert "2 not covered" in words(page)
    assert "Fetching n42w101, tile 1 of 2" in words(admin.fill(page, to=f"{TERRAIN}/fetch"))
    fetching.start(desk.runtime, "an impatient admin")

    web.released.set()
    wait_until(lambda: not fetch_progress(desk).is_running)
    text = words(admin.get(TERRAIN))
    assert "n42w101 Covered" in text
    assert "failed for n46w101: the download failed: HTTP 503" in text
    assert (len(web.calls), len(desk.entries(kind="terrain.added"))) == (2, 1)


def test_a_fetch_shows_its_bytes_until_it_has_been_silent_too_long(desk, console):
    desk.store(w.tx(lat=41.5, lon=-100.5))
    half_way = {"tiles": ["a", "b"], "done": 1, "received_bytes": 10**7, "total_bytes": 5 * 10**7}
    with desk.runtime.database.write() as transaction:
        state.put(transaction, "terrain_fetch", half_way)
    admin = console("admin")
    page = admin.get(TERRAIN)
    assert ('value="0.6"' in page.text, "10.0 MB of 50.0 MB" in words(page)) == (True, True)
    desk.now += timedelta(minutes=2)
    assert "interrupted after 1 of 2 tiles" in words(admin.get(TERRAIN))


def zipped(name, content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


def test_an_upload_is_kept_only_if_it_is_usable_terrain(desk, console, tmp_path):
    desk.store(w.tx(lat=41.5, lon=-100.5))
    admin = console("admin")
    good = tile(tmp_path)
    refers_elsewhere = (
        '<VRTDataset rasterXSize="9" rasterYSize="9"><SRS>EPSG:4326</SRS>'
        "<GeoTransform>-101,0.001,0,42,0,-0.001</GeoTransform>"
        '<VRTRasterBand dataType="Int16" band="1"/></VRTDataset>'
    )

    def upload(name, content):
        return admin.fill(TERRAIN, to=f"{TERRAIN}/upload", files={"file": (name, content)})

    for name, content in [
        ("notes.txt", good),
        ("empty.tif", b""),
        ("short.tif", good[: len(good) // 2]),
        ("other.tif", refers_elsewhere.encode()),
        ("other.zip", zipped("other.tif", refers_elsewhere)),
        ("nothing.zip", zipped("notes.txt", "")),
    ]:
        page = upload(name, content)
        assert (page.status_code, f"{name}:" in words(page)) == (422, True)
    assert upload("flat.tif", good).status_code == 409
    assert "all covered" in words(upload("../../my tile.zip", zipped("a.tif", good)))
    saved = sorted(path.name for path in desk.terrain_file.parent.iterdir())
    assert saved == ["flat.tif", "my_tile.zip"]


def test_the_doctor_page_accepts_a_lost_key(desk, console, web):
    desk.run_scheduler()
    (desk.home / KEY_FILE).unlink()
    run_twice(desk)
    admin = console("admin")
    assert "signing.key was lost" in words(admin.get("/doctor"))
    assert "No fault was found" in words(admin.fill("/doctor", to="/doctor/accept"))
    assert desk.entries(kind="loss.accepted")[0].actor == "admin"
    assert "It accepted a test alert" in words(admin.fill("/doctor", to="/doctor/test"))
    assert "test.alert" in web.types()


def test_the_doctor_page_does_not_accept_a_lost_database(desk, console):
    desk.submit(w.notice())
    desk.run_scheduler()
    delete_database(desk)
    run_twice(desk)
    admin = console("admin")
    page = admin.get("/doctor")
    assert ("LOST RECORDS" in words(page), "Accept this loss" in words(page)) == (True, False)
    assert admin.fill(page, to="/doctor/accept").status_code == 403
    assert desk.entries(kind="loss.accepted") == []


def test_the_terrain_page_and_doctor_warn_of_files_that_disagree(desk, console, cli):
    w.write_flat_terrain(desk.home / "terrain" / "feet.tif", meters=328)
    desk.submit(*w.network())
    admin = console("admin")
    for text in (
        words(admin.get(TERRAIN)),
        words(admin.get("/doctor")),
        cli("doctor", "--json").out,
    ):
        assert desk.runtime.terrain().warnings[0] in text


def test_what_is_not_set_up_leads_to_where_it_is(blank, console):
    blank.submit(w.event("licensee.defined", licensee="Acme"))
    admin = console("admin")
    assert link_to(admin.get("/"), "Add a contact now") == CONTACTS
    assert "No licensee is marked as ours" in words(admin.get("/doctor"))
