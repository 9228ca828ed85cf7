import hashlib
import re
from datetime import timedelta

import pytest
from fastapi.routing import iter_route_contexts
from icalendar import Calendar
from itsdangerous import URLSafeSerializer

from models.accounts import credentials, users
from models.accounts.roles import Role
from remedyclock.cli import common
from remedyclock.web.console import ROUTERS
from remedyclock.web.console.rendering import local_path
from tests.remedyclock.web.conftest import PASSWORD, Forms, words
from tests.support import world as w

PUBLIC = {"/signin", "/setup/{token}", "/ack/{token}", "/calendar/{secret}.ics"}
VIEWERS_MAY_POST = {
    "/signout",
    "/account/calendar",
    "/account/password",
    "/audit/verify",
    "/whatif",
    "/api/v1/whatif",
}
ADMINS = ("/access", "/settings", "/doctor")
VIEWERS_MAY_NOT_GET = (
    "/record/",
    "/correct",
    "/suggestions",
    "/import",
    *ADMINS,
    "/api/v1/contacts",
    "/api/v1/bundles/",
    "/api/v1/filings/",
    "/api/v1/answers/",
    "/letters/",
    "/api/v1/letters/",
)
PAGES = [
    (method, route.path)
    for router in ROUTERS
    for route in iter_route_contexts(router.routes)
    for method in route.methods
    if route.path not in PUBLIC
]


def address(path):
    return re.sub(r"\{.*?\}", "N", path)


def open_to_viewers(method, path):
    if method == "GET":
        return not path.startswith(VIEWERS_MAY_NOT_GET)
    return path in VIEWERS_MAY_POST


def test_every_page_needs_a_session_and_every_post_a_csrf_token(client, console, desk):
    stranger, admin = client(), console("admin")
    before = desk.entries()
    assert len(PAGES) > 25
    for method, path in PAGES:
        assert stranger.request(method, address(path)).headers["location"].startswith("/signin"), (
            path
        )
        if method == "POST":
            assert "form has expired" in admin.post(address(path), data={"csrf": "wrong"}).text, (
                path
            )
    assert desk.entries() == before


@pytest.mark.parametrize("role", ["viewer", "staff"])
def test_every_page_refuses_too_low_a_role(console, role):
    user = console(role)
    token = Forms(user.get("/account").text).forms[0][1]
    for method, path in (page for page in PAGES if page[1] != "/signout"):
        allowed = open_to_viewers(method, path) if role == "viewer" else not path.startswith(ADMINS)
        status = user.request(method, address(path), data=token).status_code
        assert (status != 403, status < 500) == (allowed, True), (method, path)


def test_every_api_route_needs_a_token_and_a_high_enough_role(client, api, console):
    stranger, viewer = console("admin"), api("viewer")
    paths = client().get("/openapi.json").json()["paths"]
    routes = [
        (method.upper(), path)
        for path in paths
        for method in paths[path]
        if path.startswith("/api/")
    ]
    assert len(routes) > 15
    for method, path in routes:
        assert stranger.request(method, address(path)).status_code == 401, path
        assert (viewer.request(method, address(path)).status_code != 403) == open_to_viewers(
            method, path
        ), path


def test_pages_allow_nothing_inline_and_nothing_from_elsewhere(console, desk):
    desk.submit(*w.network(), w.notice())
    page = console().get("/cases/N")
    assert page.headers["content-security-policy"].startswith(
        "default-src 'none'; script-src 'self'; style-src 'self';"
    )
    assert "<svg" in page.text
    assert not re.search(r"style=|<style|<script>|https?://", page.text)


@pytest.mark.on_both_databases
def test_sign_in_is_throttled_and_audited_without_what_was_typed(client, console, desk):
    console()
    visitor = client()

    def attempt(name="Staff", password=PASSWORD):
        return visitor.fill("/signin?next=//elsewhere.example", name=name, password=password)

    assert attempt(name="my secret typed here").status_code == 401
    assert [attempt(password="wrong").status_code for _ in range(6)] == [401] * 5 + [429]
    assert attempt().status_code == 429
    desk.now += timedelta(minutes=16)
    answer = attempt()
    assert (answer.headers["location"], "HttpOnly" in answer.headers["set-cookie"]) == ("/", True)
    assert [entry.kind for entry in desk.entries(kind="signin")] == ["signin.failed"] * 6 + [
        "signin.succeeded"
    ]
    assert not [
        entry for entry in desk.entries() if "secret" in entry.line or "wrong" in entry.line
    ]
    assert desk.sql("SELECT password_hash FROM users")[0][0].startswith("$argon2id$")


def test_with_no_users_the_sign_in_page_says_how_to_make_one(client):
    assert "remedyclock user add NAME --role admin" in client().get("/signin").text


@pytest.mark.parametrize("ending", ["disabled", "expired", "signed out", "new password"])
def test_a_session_ends(console, client, desk, ending):
    staff = console()
    copy = client(cookies=dict(staff.cookies))
    assert copy.get("/").status_code == 200
    if ending == "disabled":
        admin = console("admin")
        admin.fill("/access", name="staff", action="disable")
        admin.fill("/access", name="staff", action="enable")
        assert [entry.data for entry in desk.entries(kind="user.changed")] == [
            {"disabled": True},
            {"disabled": False},
        ]
    elif ending == "expired":
        desk.now += users.SESSION
    elif ending == "signed out":
        staff.fill("/account", to="/signout")
    else:
        page = staff.fill("/account", current=PASSWORD, password="another long password")
        assert "Your password is changed" in words(page)
    assert copy.get("/").status_code == 303


def test_an_admin_manages_access_but_cannot_lock_themselves_out(console, client):
    admin = console("admin")
    assert admin.fill("/access", name="admin", action="disable").status_code == 422
    assert "must have 12" in admin.fill("/access", name="new", action="add", password="short").text
    token = re.search(
        r"rc_[\w-]+", admin.fill("/access", name="ci", action="token", role="viewer").text
    )[0]
    assert (
        client(headers={"authorization": f"Bearer {token}"}).get("/api/v1/cases").status_code == 200
    )


def test_a_calendar_entry_moves_with_its_deadline_until_the_feed_is_revoked(console, client, desk):
    desk.submit(*w.network(), w.notice("N;1,2"))
    user = console("viewer")
    path = re.search(
        r"/calendar/[\w-]+\.ics",
        user.fill("/account", to="/account/calendar", action="create").text,
    )[0]

    def entry():
        (event,) = Calendar.from_ical(client().get(path).text).walk("VEVENT")
        return event

    before = entry()
    desk.advance(minutes=1)
    desk.submit(w.retune("2025-01-01", eirp_dbm=63))
    assert (entry()["uid"], entry().start) == (before["uid"], w.RECEIVED + timedelta(hours=24))
    assert entry()["sequence"] > before["sequence"]
    assert "N;1,2" in entry()["summary"]
    assert "dtend" not in entry()
    user.fill("/account", to="/account/calendar", action="revoke")
    assert client().get(path).status_code == 404


@pytest.fixture
def ack_link(desk, smtp):
    desk.configure(smtp=smtp.settings(), contacts=[{"name": "On duty", "email": "noc@example.com"}])
    desk.submit(*w.network(), w.notice())
    return re.search(r"/ack/\S+", smtp.mail[0].get_body(["plain"]).get_content())[0]


def test_a_mails_link_shows_little_and_acts_only_on_a_post(ack_link, client, desk):
    page = client().get(ack_link)
    assert "Acknowledge as On duty" in words(page)
    assert not re.search(r"\b(tx|rx|West|dBm)\b", words(page))
    assert desk.case()["acknowledgement"] is None
    client().fill(page, note="Awake.")
    assert desk.case()["acknowledgement"] == {
        "by": "On duty (mail link)",
        "at": w.at(),
        "note": "Awake.",
    }


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ("forged", 404),
        ("expired", 404),
        ("contact removed", 404),
        ("address changed", 404),
        ("deadline", 409),
        ("closed", 410),
    ],
)
def test_a_mails_link_stops_working(ack_link, client, desk, change, status):
    {
        "forged": lambda: None,
        "expired": lambda: desk.advance(days=7, seconds=1),
        "contact removed": lambda: desk.configure(contacts=[]),
        "address changed": lambda: desk.configure(
            contacts=[{"name": "On duty", "email": "new@example.com"}]
        ),
        "deadline": lambda: desk.submit(w.retune("2025-01-01", eirp_dbm=63)),
        "closed": lambda: desk.submit(w.withdraw(w.at())),
    }[change]()
    path = ack_link[:12] + ack_link[12:].swapcase() if change == "forged" else ack_link
    assert client().post(path).status_code == status
    assert desk.entries(kind="clock.acknowledged") == []


def test_a_link_that_the_first_release_mailed_still_works(ack_link, client, desk):
    expires = int((desk.now + timedelta(days=7)).timestamp())
    claim = ["case:N", desk.case()["due_at"].replace("Z", "+00:00"), "On duty", expires]
    serializer = URLSafeSerializer(
        desk.runtime.signer.secret("acknowledge"), signer_kwargs={"digest_method": hashlib.sha256}
    )
    client().fill(f"/ack/{serializer.dumps(claim)}")
    assert desk.case()["acknowledgement"]["by"] == "On duty (mail link)"


@pytest.mark.parametrize(
    ("change", "status"),
    [({"password_hash": "another"}, 404), ({"disabled": True}, 404), ({"role": Role.ADMIN}, 200)],
)
def test_a_calendar_link_ends_with_the_password_or_the_account(
    console, client, desk, change, status
):
    page = console().fill("/account", to="/account/calendar", action="create")
    path = re.search(r"/calendar/[\w-]+\.ics", page.text)[0]
    with desk.runtime.database.write() as transaction:
        users.change(transaction, "staff", "tester", **change)
        users.change(transaction, "staff", "tester", disabled=False)
    assert client().get(path).status_code == status


def test_a_password_that_is_reset_during_a_sign_in_does_not_get_in(console, desk, monkeypatch):
    console()

    def reset_while_hashing(*_):
        with desk.runtime.database.write() as transaction:
            users.change(transaction, "staff", "tester", password_hash="another")
        return True

    monkeypatch.setattr(users, "_matches", reset_while_hashing)
    assert users.sign_in(desk.runtime.database, "staff", PASSWORD, "127.0.0.1") is None


@pytest.mark.on_both_databases
def test_disabling_an_admin_names_the_tokens_that_they_made(console, desk):
    admin = console("admin")
    with desk.runtime.database.write() as transaction:
        users.add(transaction, "pat", Role.ADMIN, "unused", "tester")
        for name in ("revoked", "made-again"):
            credentials.create_token(transaction, name, Role.STAFF, "pat")
            credentials.revoke_token(transaction, name, "admin")
        makers = {
            "in-console": "pat",
            "own-login": "Pat (command line)",
            "shared-login": "root (command line)",
            "made-again": "patricia",
        }
        for name, actor in makers.items():
            credentials.create_token(transaction, name, Role.STAFF, actor)
    page = admin.fill("/access", name="pat", action="disable")
    assert (
        "pat made API tokens that still work: in-console (staff) and own-login (staff). "
        "If pat could log in to the server, check the tokens that were made there too: "
        "shared-login (staff, as root)."
    ) in words(page)
    assert words(admin.get("/access")).count("by pat (disabled)") == 1


def test_the_command_line_names_them_too(cli, monkeypatch):
    monkeypatch.setenv("LOGNAME", "pat")
    cli("token", "create", "ticketing", "--role", "staff")
    with common.open_runtime().database.write() as transaction:
        users.add(transaction, "pat", Role.ADMIN, "unused", "tester")
        credentials.create_token(transaction, "reports", Role.VIEWER, "pat")
    assert (
        "still work: reports (viewer) and ticketing (staff)." in cli("user", "disable", "Pat").out
    )
    listed = cli("token", "list", "--json").json["tokens"]
    assert [token["created_by"] for token in listed] == ["pat", "pat (command line)"]


@pytest.mark.parametrize(
    "path", ["//other.example", "/\\other.example", "https://other.example", "/\t/other.example"]
)
def test_a_link_cannot_send_a_user_elsewhere(path):
    assert (local_path(path), local_path("/cases/N?done=noted")) == (None, "/cases/N?done=noted")


def test_another_site_cannot_sign_in_for_a_visitor(client, console):
    console()
    answer = client().post("/signin", data={"name": "staff", "password": PASSWORD})
    assert (answer.status_code, "set-cookie" in answer.headers) == (403, False)


def test_a_scripts_request_that_ends_late_does_not_spoil_the_sign_in(client, console):
    console()
    browser = client(follow_redirects=True)
    form = browser.get("/signin")
    # It set out before the browser had the form's cookie.
    late = client(follow_redirects=True).get("/suggestions", headers={"sec-fetch-dest": "empty"})
    assert late.url.path == "/signin"
    browser.cookies.update(late.cookies)
    assert browser.fill(form, name="staff", password=PASSWORD).url.path == "/"


def test_a_session_is_no_good_while_its_user_is_disabled(console, desk):
    staff = console()
    desk.sql("UPDATE users SET disabled = true")
    assert staff.get("/").url.path == "/signin"
