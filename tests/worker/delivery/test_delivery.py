import json
from datetime import timedelta
from email.utils import format_datetime

import pytest
from standardwebhooks import Webhook

from tests.support import world as w
from tests.support.servers import SECRET
from worker.alerts.acknowledging import acknowledge
from worker.delivery import outages, sender
from worker.delivery.channels import SENDERS, webhook
from worker.delivery.errors import DeliveryError
from worker.monitoring import health
from worker.runtime.process import utc_now
from worker.tracking import tracker

pytestmark = pytest.mark.on_both_databases


def undelivered(desk):
    with desk.runtime.database.read() as connection:
        return outages.undelivered(connection, 100)


def retry(desk):
    """Go to the next attempt, and say how long that was."""
    wait = undelivered(desk)[-1].next_attempt_at - desk.now
    desk.advance(seconds=wait.total_seconds())
    return wait.total_seconds()


def test_either_secret_verifies_during_a_rotation(desk, web):
    new = "whsec_bmV3LXNlY3JldC1mb3ItdGhlLXRlc3Rz"
    desk.configure(contacts=[web.contact(secret=new, previous_secret=SECRET)])
    desk.now = utc_now()
    desk.submit(w.notice("Cañada", at=desk.now.isoformat()))
    (call,) = web.calls
    for secret in (new, SECRET):
        assert Webhook(secret).verify(call.body, call.headers)["data"]["case"]["notice"] == "Cañada"


def test_no_cookie_is_sent_back(desk, web):
    web.answers["/hook"] = (200, {"set-cookie": "session=1"}, b"")
    desk.submit(w.notice("first"), w.notice("second"))
    assert ["cookie" in call.headers for call in web.calls] == [False, False]


@pytest.mark.parametrize("answer", [500, 404, (302, {"location": "/elsewhere"}, b"")])
def test_retries_back_off_under_one_id_until_a_2xx(desk, web, answer):
    web.answers["/hook"] = answer
    desk.submit(*w.network(), w.notice())
    assert [retry(desk) for _ in range(12)] == [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 900, 900]
    del web.answers["/hook"]
    retry(desk)
    assert (web.types(), undelivered(desk)) == (["case.opened"], [])
    assert len({(call.path, call.id, call.body) for call in web.calls}) == 1
    assert len(desk.entries(kind="delivery.attempted")) == 14


@pytest.mark.parametrize(
    "header", ["120", format_datetime(w.RECEIVED + timedelta(minutes=2), usegmt=True)]
)
def test_retry_after_is_honored(desk, web, header):
    web.answers["/hook"] = (429, {"retry-after": header}, b"")
    desk.submit(w.notice())
    assert retry(desk) == 120


def test_no_retry_is_put_off_past_the_time_that_is_left(desk, web):
    web.answers["/hook"] = (429, {"retry-after": "86400"}, b"")
    desk.submit(w.notice(at=w.at(hours=-24, seconds=40)))
    assert [retry(desk), retry(desk)] == [20, 10]


def test_the_others_are_told_once_of_a_failure_and_once_of_the_recovery(desk, web):
    desk.configure(contacts=[web.contact(), web.contact("boss", tier=3)])
    web.answers["/hook"] = 503
    desk.submit(w.notice())
    for _ in range(5):
        retry(desk)
    (failing,) = web.alerts("boss")
    assert "Not delivered: New: notice N" in failing["data"]["lines"][1]
    assert "Alerts are not reaching hook (webhook): HTTP 503" in health.troubles(desk.runtime)

    desk.submit(w.notice("M"))
    del web.answers["/hook"]
    retry(desk)
    assert web.types("boss") == ["delivery.failing", "case.opened", "delivery.recovered"]
    assert web.types() == ["case.opened", "case.opened"]


def test_410_is_final_until_somebody_resends(desk, web):
    desk.configure(contacts=[web.contact(), web.contact("boss", tier=3)])
    web.answers["/hook"] = 410
    desk.submit(*w.network(), w.notice())
    desk.advance(hours=1)
    (failed,) = undelivered(desk)
    assert (failed.status, failed.attempts, web.types("boss")) == (
        "failed",
        1,
        ["delivery.failing"],
    )

    del web.answers["/hook"]
    assert outages.resend(desk.runtime, [failed.id], "tester") == 1
    desk.settle()
    assert [call.id for call in web.to()] == [failed.id] * 2


def test_a_delivery_is_given_up_after_three_days(desk, web):
    web.answers["/hook"] = 500
    desk.submit(*w.network(height_m=1), w.notice())
    desk.advance(days=3)
    assert [each.status for each in undelivered(desk)] == ["failed"]


def waiting_ids(desk):
    return dict(desk.sql("SELECT destination, id FROM deliveries WHERE status = 'pending'"))


def test_a_renamed_contact_gets_its_waiting_alerts_under_their_ids(desk, web):
    desk.configure(contacts=[web.contact("first"), web.contact(tier=3)])
    desk.run_scheduler()
    desk.store(w.notice(at=w.at(hours=-23)))
    desk.decide()
    waiting = waiting_ids(desk)["hook (webhook)"]
    desk.configure(contacts=[web.contact("first"), {**web.contact(tier=3), "name": "renamed"}])
    desk.run_scheduler()
    assert [(call.id, call.json["type"]) for call in web.to()] == [(waiting, "case.approaching")]
    assert "delivery.failing" not in web.types("first")


@pytest.mark.parametrize("others", [["new"], ["kept", "new"], ["kept"]])
def test_a_removed_contacts_alerts_go_once_to_whoever_is_left(desk, web, others):
    desk.configure(contacts=[web.contact(), web.contact("kept")])
    desk.store(w.notice())
    desk.decide()
    desk.configure(contacts=[web.contact(name) for name in others])
    desk.run_scheduler()
    assert [web.types(name, "case") for name in others] == [["case.opened"]] * len(others)
    assert waiting_ids(desk) == {}


def test_a_destination_that_is_leased_is_left_to_the_worker_that_has_it(desk, web, monkeypatch):
    def send_while_another_worker_tries(runtime, contact, outgoing):
        monkeypatch.setitem(SENDERS, "webhook", webhook.send)
        sender.deliver(desk.runtime, "hook (webhook)")
        webhook.send(runtime, contact, outgoing)

    monkeypatch.setitem(SENDERS, "webhook", send_while_another_worker_tries)
    desk.submit(w.notice())
    assert web.types() == ["case.opened"]


def test_a_failure_does_not_revive_a_delivery_that_was_cancelled_on_its_way(desk, web, monkeypatch):
    def fail_after_an_acknowledgement(*_):
        acknowledge(desk.runtime, "case:N", "tester")
        raise DeliveryError("HTTP 500")

    desk.submit(w.notice())
    with monkeypatch.context() as patch:
        patch.setitem(SENDERS, "webhook", fail_after_an_acknowledgement)
        desk.advance(minutes=30)
    desk.advance(minutes=1)
    assert (web.types(), waiting_ids(desk)) == (["case.opened"], {})


def test_a_destination_that_has_just_failed_is_not_sent_its_whole_backlog(desk, web):
    web.answers["/hook"] = 500
    desk.submit(*(w.notice(f"N{number}") for number in range(5)))
    assert len(web.calls) == 1


@pytest.mark.parametrize("person", [{"licensees": ["typo"]}, {"tier": 2}])
def test_a_webhook_does_not_count_as_a_person(desk, web, smtp, person):
    noc = {"name": "noc", "email": "noc@example.com", **person}
    desk.configure(smtp=smtp.settings(), contacts=[web.contact(), web.contact("top", tier=2), noc])
    desk.submit(*w.urgent_case())
    assert [mail["Subject"][:13] for mail in smtp.mail] == ["New: notice N"]
    assert (web.types(), web.types("top")) == (["case.opened"], [])


def test_work_claimed_by_a_process_that_died_is_taken_up_within_35_seconds(desk, web, monkeypatch):
    def killed(*_):
        raise SystemExit

    desk.store(w.notice("delivering"))
    desk.decide()
    desk.store(w.notice("deciding"))
    with monkeypatch.context() as patch:
        patch.setattr(sender, "_send", killed)
        patch.setattr(tracker, "_decide", killed)
        for step in (
            lambda: sender.deliver(desk.runtime, "hook (webhook)"),
            lambda: tracker.track(desk.runtime),
        ):
            with pytest.raises(SystemExit):
                step()
    desk.settle()
    assert web.calls == []
    desk.advance(seconds=25)
    assert web.types() == ["case.opened"] * 2


def test_a_contact_can_be_limited_to_licensees_or_areas(desk, web):
    limited = {
        "west": {"areas": ["West"]},
        "north": {"areas": ["North"]},
        "other": {"licensees": ["other"]},
    }
    desk.configure(contacts=[web.contact(name, **limit) for name, limit in limited.items()])
    desk.submit(*w.network(), w.notice(), w.notice("bare", interferer=..., victim=...))
    got = {
        name: sorted(body["data"]["case"]["notice"] for body in web.alerts(name))
        for name in limited
    }
    assert got == {"west": ["N", "bare"], "north": ["bare"], "other": ["bare"]}


def test_an_alert_that_would_reach_nobody_goes_wider(desk, web):
    desk.configure(
        contacts=[web.contact(tier=2, areas=["North"]), web.contact("top", tier=3, areas=["North"])]
    )
    desk.submit(*w.network(), w.notice())
    assert (web.types(), web.types("top")) == (["case.opened"], [])


def test_with_no_contact_the_log_and_the_trail_say_so(desk, caplog):
    desk.configure(contacts=[])
    desk.submit(w.notice())
    assert "NOBODY IS BEING ALERTED" in caplog.text
    assert desk.entries(kind="alert")[0].data["deliveries"] == {}


def test_a_new_notice_goes_ahead_of_a_backlog_of_updates(desk, web, monkeypatch):
    send, batch_sizes = sender._send, []

    def send_and_count(runtime, batch):
        batch_sizes.append(len(batch.messages))
        return send(runtime, batch)

    desk.submit(*w.network(), *(w.notice(f"N{number}") for number in range(60)))
    desk.store(w.modify(w.at(), lat=40.51))
    desk.decide()
    desk.store(w.notice("urgent"))
    desk.decide()
    web.calls.clear()
    monkeypatch.setattr(sender, "_send", send_and_count)
    sender.deliver(desk.runtime, "hook (webhook)")
    assert web.types() == ["case.opened"] + 60 * ["case.changed"]
    assert batch_sizes == [50, 11]


def test_an_apprise_url_gets_the_headline(desk, web):
    url = web.url("/chat").replace("http", "json")
    desk.configure(contacts=[{"name": "chat", "apprise": url}])
    desk.submit(*w.urgent_case())
    message = json.loads(web.to("chat")[0].body)
    assert message["title"].startswith("New: notice N, ours to fix")
    assert "lower to 9.9 m" in message["message"]


def test_no_secret_reaches_the_log_the_trail_or_another_contact(desk, web, caplog):
    hidden = {"name": "hook", "webhook": web.url("/t0ps3cret"), "secret": SECRET}
    desk.configure(
        contacts=[hidden, {"name": "chat", "apprise": "nonsense://t0ps3cret"}, web.contact("boss")]
    )
    web.answers["/t0ps3cret"] = 410
    desk.submit(w.notice())
    told = [
        caplog.text,
        *(entry.line for entry in desk.entries()),
        *(call.body.decode() for call in web.calls),
    ]
    assert web.types("boss").count("delivery.failing") == 2
    assert not [text for text in told if "t0ps3cret" in text or SECRET in text]


def test_a_notice_that_names_only_the_neighbors_station_reaches_every_region(desk, web):
    desk.configure(
        contacts=[web.contact("west", areas=["West"]), web.contact("east", areas=["East"])]
    )
    desk.submit(*w.network(), w.notice(interferer=...))
    assert web.types("west") == web.types("east") == ["case.opened"]


def test_after_an_outage_a_clocks_alerts_arrive_in_order(desk, web):
    web.answers["/hook"] = 500
    desk.submit(w.notice())
    for _ in range(6):
        retry(desk)
    desk.now += timedelta(seconds=2)
    web.answers.clear()
    desk.submit(w.withdraw(w.at()))
    assert web.types() == ["case.opened", "case.closed"]


def test_one_alert_that_is_always_refused_blocks_no_other_and_is_no_recovery(
    desk, web, monkeypatch
):
    def choosy(runtime, contact, outgoing):
        if contact.name == "hook" and outgoing[0].type == "case.opened":
            raise DeliveryError("HTTP 500")
        webhook.send(runtime, contact, outgoing)

    monkeypatch.setitem(SENDERS, "webhook", choosy)
    desk.configure(contacts=[web.contact(), web.contact("boss", tier=3)])
    desk.submit(w.notice())
    for _ in range(6):
        retry(desk)
    desk.now += timedelta(seconds=2)
    desk.submit(w.withdraw(w.at()))
    assert (web.types(), web.types("boss", "delivery")) == (["case.closed"], ["delivery.failing"])
