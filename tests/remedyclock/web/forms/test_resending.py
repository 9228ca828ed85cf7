"""Forms that arrive twice, or after their session has ended."""

import base64
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from models.accounts import users
from remedyclock.web.console.pages import clocks
from tests.remedyclock.web.conftest import PASSWORD, Forms, words
from tests.support import world as w


@pytest.fixture
def staff(console, desk):
    desk.submit(*w.network(), w.notice())
    return console()


def notes(desk):
    return [entry.data["note"] for entry in desk.entries(kind="note")]


def sign_in(browser, page="/signin", name="staff"):
    # The fixture's cookie has no domain, so the server's would not replace it.
    browser.cookies.delete("remedyclock_session")
    return browser.fill(page, name=name, password=PASSWORD)


@pytest.mark.on_both_databases
def test_a_note_that_is_sent_many_times_at_once_is_stored_once(staff, desk):
    page = staff.get("/cases/N")
    with ThreadPoolExecutor() as pool:
        answers = list(pool.map(lambda _: staff.fill(page, to="/notes", note="Called."), range(4)))
    assert all("The note is in the audit trail" in answer.text for answer in answers)
    assert notes(desk) == ["Called."]


def test_other_words_or_a_later_page_make_another_note(staff, desk):
    page = staff.get("/cases/N")
    staff.fill(page, to="/notes", note="Called.")
    staff.fill(page, to="/notes", note="Wrote.")
    staff.fill("/cases/N", to="/notes", note="Called.")
    assert notes(desk) == ["Called.", "Wrote.", "Called."]


@pytest.mark.parametrize(
    ("path", "action", "typed"),
    [
        ("/cases/N", "/acknowledge", {}),
        ("/cases/N", "/bundles", {}),
        ("/audit", "/audit/verify", {}),
        ("/account", "/account/calendar", {"action": "create"}),
        ("/access", None, {"action": "token", "name": "ci"}),
        ("/access", None, {"action": "add", "name": "new", "password": PASSWORD}),
        ("/signin", None, {"name": "admin", "password": PASSWORD}),
    ],
)
def test_a_repeat_acts_no_more_and_gets_the_same_answer(console, desk, path, action, typed):
    desk.submit(*w.network(), w.notice())
    admin = console("admin")
    admin.follow_redirects = False
    page = admin.get(path)
    first = admin.fill(page, typed, to=action)
    trail = desk.entries()
    second = admin.fill(page, typed, to=action)
    assert first.status_code in (200, 303)
    assert (second.status_code, second.content) == (first.status_code, first.content)
    for header in ("location", "set-cookie", "content-security-policy"):
        assert second.headers.get(header) == first.headers.get(header)
    assert desk.entries() == trail


def test_a_stored_answer_is_unreadable_and_soon_deleted(console, desk):
    admin = console("admin")
    admin.fill("/access", action="token", name="ci")
    (sealed,) = desk.sql("SELECT key, value FROM state WHERE key LIKE 'sealed:%'")
    ciphertext = base64.urlsafe_b64decode(json.loads(sealed.value))
    assert b"status" not in ciphertext
    desk.now += timedelta(minutes=2)
    admin.fill("/audit", to="/audit/verify")
    assert sealed not in desk.sql("SELECT key, value FROM state")


def test_a_form_that_failed_can_be_sent_again(staff, desk, monkeypatch):
    page = staff.get("/cases/N")
    with monkeypatch.context() as broken:
        broken.setattr(clocks, "check_text", None)
        staff.headers["connection"] = "close"
        assert staff.fill(page, to="/notes", note="Called.").status_code == 500
    staff.fill(page, to="/notes", note="Called.")
    assert notes(desk) == ["Called."]


@pytest.mark.on_both_databases
@pytest.mark.parametrize("who", ["staff", "admin"])
def test_a_notice_is_kept_through_the_sign_in(staff, console, desk, who):
    console("admin")
    form = staff.get("/record/notice")
    desk.now += users.SESSION
    typed = {"notice": "M", "at_time": "09:15", "level_dbm": "-94 dBm", "note": "Two\nlines"}
    page = staff.fill(form, typed)
    assert "What you typed is kept" in words(page)
    page = staff.fill(page, name=who, password="mistyped")
    page = sign_in(staff, page, who)
    assert "Not recorded yet" in words(page)
    assert typed.items() <= Forms(page.text).forms[-1][1].items()
    assert desk.entries(case="M") == []
    staff.fill(page)
    (entry,) = desk.entries(case="M")
    assert (entry.actor, entry.data["event"]["at"]) == (who, "2026-06-01T14:15:00Z")
    assert "already recorded" in words(staff.get(page.url))


def test_a_note_is_kept_when_the_user_has_signed_in_again_in_another_tab(staff, desk):
    old_tab = staff.get("/cases/N")
    desk.now += users.SESSION
    sign_in(staff)
    page = staff.fill(old_tab, to="/notes", note="Called.")
    assert ("Note Called." in words(page), notes(desk)) == (True, [])
    staff.fill(page)
    assert notes(desk) == ["Called."]
    assert staff.get(page.url).status_code == 410


def test_only_its_author_may_send_a_kept_change_and_it_holds_no_password(staff, console, desk):
    admin = console("admin")
    form = admin.get("/access")
    desk.now += users.SESSION
    page = admin.fill(form, action="add", name="new", password="a secret of some length")
    kept = sign_in(admin, page, "admin")
    assert "Name new" in words(kept)
    assert "a secret" not in kept.text
    sign_in(staff)
    assert staff.get(kept.url).status_code == 403
    desk.now += timedelta(days=8)
    sign_in(admin, name="admin")
    assert admin.get(kept.url).status_code == 410


@pytest.mark.parametrize("signed_in", [True, False])
@pytest.mark.parametrize("forgery", ["author", "csrf", "another site", "disabled"])
def test_a_form_that_is_not_ours_is_not_kept(staff, console, client, desk, forgery, signed_in):
    fields = Forms(staff.get("/record/notice").text).forms[-1][1]
    victim = console("admin") if signed_in else client(follow_redirects=True)
    if forgery == "another site":
        victim.headers["sec-fetch-site"] = "cross-site"
    elif forgery == "disabled":
        with desk.runtime.database.write() as transaction:
            users.change(transaction, "staff", "tester", disabled=True)
    else:
        fields[forgery] = "forged"
    answer = victim.post("/record/notice", data=fields)
    assert answer.status_code == 403 if signed_in else answer.url.path == "/signin"
    assert desk.sql("SELECT key FROM state WHERE key LIKE 'sealed:%'") == []


def test_an_upload_after_the_sign_in_ran_out_is_asked_for_again(staff, desk):
    form = staff.get("/import")
    desk.now += users.SESSION
    large = staff.fill(form, files={"file": ("large.csv", b"x" * 2**20)})
    assert "choose the file again" in words(large)
    small = staff.fill(form, files={"file": ("small.csv", b"x")}, licensee="Acme")
    kept = sign_in(staff, small)
    assert "asked for small.csv again" in words(kept)
    assert 'value="Acme"' in staff.fill(kept).text


def test_a_refusal_is_not_repeated_once_its_cause_is_gone(console, desk):
    admin = console("admin")
    page = admin.fill("/access", action="token", name="ci")
    assert admin.fill(page, action="token", name="ci").status_code == 409
    admin.fill("/access", action="revoke", name="ci")
    assert "The new token" in admin.fill(page, action="token", name="ci").text
