"""Mail servers and contacts, in the console and the API."""

from datetime import timedelta

import pytest
from aiosmtpd.smtp import AuthResult

from tests.remedyclock.web.conftest import PASSWORD, Forms, words
from tests.support.imap import ScriptedServer
from tests.support.servers import SECRET, MailServer

CONTACTS = "/settings/contacts"
MAIL = "/settings/mail"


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
