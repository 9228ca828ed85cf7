"""Paging, OAuth and proxies, and what every channel can do without."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from urllib.parse import parse_qs

import pytest
from apprise.plugins import opsgenie, pagerduty

from models.settings.contacts import OAuth
from models.settings.schema import Settings
from tests.support import world as w
from worker.alerts.payloads import TextPayload, serialize
from worker.delivery.channels import SENDERS, OutgoingAlert
from worker.monitoring import snapshot
from worker.runtime import http, oauth
from worker.runtime.process import Runtime


def text_alert(alert_type, *lines):
    body = serialize(alert_type, "The headline", 1, TextPayload(lines=list(lines)), w.RECEIVED)
    return OutgoingAlert("msg_1", alert_type, "The headline", body)


@pytest.fixture
def pages(desk, web, monkeypatch):
    """What a mock of PagerDuty, on loopback, has been sent."""
    monkeypatch.setitem(pagerduty.PAGERDUTY_API_LOOKUP, "us", web.url("/page"))
    desk.configure(contacts=[{"name": "pager", "apprise": "pagerduty://routing@key"}])
    return lambda: [call.json for call in web.to("page")]


def severities(pages):
    return [page["payload"]["severity"] for page in pages()]


def test_a_24_hour_clock_is_critical_and_its_closing_pages_nobody(desk, pages):
    desk.submit(*w.urgent_case())
    desk.advance(hours=23, minutes=30)
    assert severities(pages) == ["critical", "critical"]
    desk.submit(w.withdraw(w.at(hours=1)))
    opened, reminder, closed = pages()
    assert (closed["event_action"], closed["dedup_key"]) == ("resolve", opened["dedup_key"])
    assert reminder.get("dedup_key") != opened["dedup_key"]


def test_a_long_clock_is_critical_only_near_its_end(desk, pages):
    desk.submit(*w.network(), w.notice())
    desk.advance(days=84)
    assert severities(pages) == ["warning", "warning"]
    desk.advance(days=4)
    assert severities(pages)[2:] == ["critical"]


def test_a_neighbors_24_hour_clock_wakes_nobody(desk, pages):
    neighbor = w.event("licensee.defined", licensee="north")
    desk.submit(*w.network(), neighbor, w.notice(interferer=None, victim=None, to="north"))
    assert (desk.case()["ours"], desk.case()["window"]) == (False, "24h")
    assert severities(pages) == ["warning"]


def test_until_a_licensee_is_ours_any_24_hour_clock_is_critical(desk, pages):
    desk.submit(w.event("licensee.defined", licensee="north"), w.notice(to="north"))
    assert (desk.case()["ours"], severities(pages)) == (False, ["critical"])
    assert "may be ours to fix" in pages()[0]["payload"]["summary"]
    desk.run_scheduler()
    assert [clock.ours for clock in snapshot.load(desk.home / snapshot.FILE_NAME).clocks] == [True]


def test_a_failing_part_is_critical_and_cut_to_the_limit_headline_first(desk, pages):
    (contact,) = desk.runtime.settings.contacts
    SENDERS["apprise"](desk.runtime, contact, [text_alert("mailbox.failing", *["long " * 99] * 9)])
    SENDERS["apprise"](desk.runtime, contact, [text_alert("mailbox.recovered")])
    failing, recovered = pages()
    assert failing["payload"]["severity"] == "critical"
    assert failing["payload"]["summary"].startswith("The headline")
    assert 1_000 < len(failing["payload"]["summary"]) <= 1_024
    assert recovered["event_action"] == "resolve"


def test_a_closing_reaches_chat_but_opens_no_incident(desk, web, monkeypatch):
    monkeypatch.setitem(opsgenie.OPSGENIE_API_LOOKUP, "us", web.url("/genie"))
    web.answers["/genie"] = (202, {}, b'{"requestId": "1"}')
    chat = {"name": "chat", "apprise": web.url("/chat").replace("http", "json")}
    desk.configure(contacts=[chat, {"name": "genie", "apprise": "opsgenie://key?action=new"}])
    desk.submit(*w.urgent_case())
    desk.submit(w.withdraw(w.at()))
    assert [call.json["type"] for call in web.to("chat")] == ["failure", "success"]
    assert len(web.to("genie")) == 1
    assert desk.sql("SELECT DISTINCT status FROM deliveries") == [("accepted",)]


def test_an_alert_about_no_clock_needs_no_database_queue_key_or_disk(tmp_path, web, smtp):
    (tmp_path / "file").touch()
    chat = web.url("/chat").replace("http", "json")
    contacts = [web.contact(email="noc@example.com", apprise=chat)]
    settings = Settings(home=tmp_path / "file" / "home", smtp=smtp.settings(), contacts=contacts)
    runtime = Runtime(settings)
    runtime.database = runtime.queue = runtime.signer = None
    for send in SENDERS.values():
        send(runtime, settings.contacts[0], [text_alert("mailbox.failing", "The disk is full.")])
    assert (len(smtp.mail), len(web.to("hook")), len(web.to("chat"))) == (1, 1, 1)


@pytest.mark.parametrize(
    "proxy", ["ftp://u:t0ps3cret@127.0.0.1", "http://u:t0ps3cret@127.0.0.1:port", "http://a..b"]
)
def test_a_broken_proxy_variable_is_a_plain_delivery_error(desk, monkeypatch, proxy):
    monkeypatch.setenv("http_proxy", proxy)
    monkeypatch.setenv("no_proxy", "")
    http.client.cache_clear()
    try:
        desk.submit(w.notice())
    finally:
        http.client.cache_clear()
    attempt = desk.entries(kind="delivery.attempted")[0].data
    assert attempt["outcome"] == "retrying"
    assert "proxy" in attempt["detail"].lower()
    assert "t0ps3cret" not in attempt["detail"]


@pytest.fixture
def rotating(web):
    """The settings for a server that takes each refresh token once."""
    issued = ["refresh-0"]

    def answer(body):
        if parse_qs(body.decode())["refresh_token"] != issued[-1:]:
            return 400, {}, b'{"error": "invalid_grant"}'
        issued.append(f"refresh-{len(issued)}")
        grant = {"access_token": f"access-{len(issued) - 1}", "refresh_token": issued[-1]}
        return 200, {}, json.dumps(grant).encode()

    web.answers["/token"] = answer
    return OAuth(token_url=web.url("/token"), client_id="id", refresh_token="refresh-0")


def test_a_rotated_refresh_token_is_shared_through_an_owner_only_file(rotating, tmp_path):
    with ThreadPoolExecutor() as pool:
        tokens = pool.map(lambda _: oauth.access_token(rotating, w.RECEIVED, tmp_path), range(4))
    assert sorted(tokens) == ["access-1", "access-2", "access-3", "access-4"]
    kept = tmp_path / oauth.TOKENS_FILE
    assert list(json.loads(kept.read_text()).values()) == ["refresh-4"]
    assert kept.stat().st_mode & 0o777 == 0o600

    replaced = OAuth(**{**dict(rotating), "refresh_token": "from-the-settings"})
    with pytest.raises(oauth.OAuthError, match="HTTP 400, invalid_grant"):
        oauth.access_token(replaced, w.RECEIVED, tmp_path)


def test_a_rotated_token_that_the_disk_will_not_take_is_saved_later(rotating, tmp_path, caplog):
    home = tmp_path / "unwritable"
    home.touch()
    assert oauth.access_token(rotating, w.RECEIVED, home) == "access-1"
    assert "cannot be kept" in caplog.text
    assert "refresh-1" not in caplog.text
    home.unlink()
    home.mkdir()
    assert oauth.access_token(rotating, w.RECEIVED, home) == "access-2"
    assert "refresh-2" in (home / oauth.TOKENS_FILE).read_text()


def test_an_access_token_is_renewed_at_half_its_life_or_when_the_clock_goes_back(web, tmp_path):
    web.answers["/token"] = (200, {}, b'{"access_token": "a", "expires_in": "3600"}')
    settings = OAuth(token_url=web.url("/token"), client_id="id")
    for minutes, fetched in [(0, 1), (29, 1), (30, 2), (-600, 3)]:
        oauth.access_token(settings, w.RECEIVED + timedelta(minutes=minutes), tmp_path)
        assert len(web.calls) == fetched


def test_a_refusal_gives_its_codes_but_not_its_description(web, tmp_path):
    refusal = {"error": "invalid_client", "error_description": "AADSTS7000222: t0ps3cret expired"}
    web.answers["/token"] = (401, {}, json.dumps(refusal).encode())
    with pytest.raises(oauth.OAuthError, match=r"HTTP 401, invalid_client, AADSTS7000222$"):
        oauth.access_token(OAuth(token_url=web.url("/token"), client_id="id"), w.RECEIVED, tmp_path)
