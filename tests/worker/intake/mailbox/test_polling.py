import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta

import pytest

from remedyclock.demo.catchers import free_port
from tests.support import world as w
from tests.support.imap import PASSWORD, Dovecot, ScriptedServer, bounce_of, letter
from tests.support.live import wait_until
from worker.intake.mailbox.imap import connection, folder, polling
from worker.monitoring import health


@pytest.fixture(scope="module")
def dovecot():
    server = Dovecot()
    yield server
    server.stop()


@pytest.fixture
def account(dovecot, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(dovecot.authority))
    return dovecot.new_account()


def poll(runtime):
    with closing(polling.Poller(runtime)) as poller:
        poller.poll()


def polled(desk):
    """Every case, oldest first."""
    poll(desk.runtime)
    desk.settle()
    names = desk.sql("SELECT subject FROM clocks ORDER BY received_at")
    return [desk.case(subject.removeprefix("case:")) for (subject,) in names]


def problem(desk):
    # The mailbox is reported on only while the scheduler, which polls it, is alive.
    health.pulse(desk.runtime, health.SCHEDULER)
    return next((each for each in health.troubles(desk.runtime) if "mailbox" in each), None)


def test_each_new_message_opens_one_case_at_its_earliest_stamp(desk, account):
    desk.configure(imap=account.settings(licensee="ours"))
    assert polled(desk) == []
    account.deliver(letter(received=None), at=w.RECEIVED - timedelta(hours=3))
    account.deliver(letter(received=w.RECEIVED - timedelta(hours=2)))
    assert len(polled(desk)) == 2
    ahead = w.RECEIVED + timedelta(hours=1)
    account.deliver(letter(received=ahead), at=ahead)

    cases = polled(desk)
    assert [case["received_at"] for case in cases] == [w.at(hours=-3), w.at(hours=-2), w.at()]
    assert {(case["window"], case["owed_by"]) for case in cases} == {("24h", "ours")}
    assert (polled(desk), problem(desk)) == (cases, None)
    with account.client() as client:
        client.select()
        assert client.search(None, "UNSEEN")[1] == [b"1 2 3"]


@pytest.mark.parametrize("security", ["starttls", "none"])
def test_the_other_ways_to_connect(desk, account, security):
    desk.configure(imap=account.settings(security=security, port=account.server.plain_port))
    account.deliver(letter())
    assert len(polled(desk)) == 1


def test_signing_in_with_oauth(desk, account, web):
    token = json.dumps({"access_token": PASSWORD})
    web.answers["/token"] = (200, {}, token.encode())
    oauth = {"token_url": web.url("/token"), "client_id": "remedyclock"}
    desk.configure(imap=account.settings(password=None, oauth=oauth))
    account.deliver(letter())
    assert len(polled(desk)) == 1


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"password": "wrong-secret"}, "the sign-in was refused"),
        ({"folder": "Notices"}, "the folder Notices cannot be opened"),
        ({"host": "localhost"}, "certificate verify failed"),
    ],
)
def test_a_mailbox_that_cannot_be_read_is_a_trouble_until_it_can(desk, account, settings, cause):
    desk.configure(imap=account.settings(**settings))
    account.deliver(letter())
    assert polled(desk) == []
    assert cause in problem(desk)
    desk.configure(imap=account.settings())
    assert (len(polled(desk)), problem(desk)) == (1, None)


def test_doctor_tries_the_mailbox(desk, account, cli):
    desk.configure(imap=account.settings())
    assert f"INBOX of {account.name} can be read" in cli("doctor").out
    desk.configure(imap=account.settings(folder="Gone"))
    assert "the folder Gone cannot be opened" in cli("doctor").out


def test_an_oversized_or_garbled_message_still_opens_a_case(desk, account, monkeypatch):
    monkeypatch.setattr(folder, "KEPT_BYTES", 2_000)
    desk.configure(imap=account.settings())
    account.deliver(letter("long\n" * 5_000), b"\xff\xfe\x01 no headers", letter())
    assert len(polled(desk)) == 3
    assert desk.sql("SELECT max(length(raw)) FROM messages") == [(2_000,)]
    assert "the rest is in the mailbox" in desk.entries(kind="event")[0].data["event"]["note"]


def test_a_message_that_fails_blocks_no_other_and_is_tried_again(desk, account, monkeypatch):
    def fussy(runtime, arrival, actor, receive=folder.receive):
        assert arrival.message.subject != "Odd"
        return receive(runtime, arrival, actor)

    desk.configure(imap=account.settings())
    account.deliver(letter(Subject="Odd"), letter())
    with monkeypatch.context() as patch:
        patch.setattr(folder, "receive", fussy)
        assert len(polled(desk)) == 1
    assert "UID 1 cannot be taken in" in problem(desk)
    assert (len(polled(desk)), problem(desk)) == (2, None)


def test_a_renumbered_folder_is_read_again_without_doubling(desk, account):
    desk.configure(imap=account.settings(folder="Notices"))
    old = letter()
    for messages in ([letter(), old], [letter(), old]):
        with account.client() as client:
            client.delete("Notices")
            client.create("Notices")
        account.deliver(*messages, folder="Notices")
        cases = polled(desk)
    assert len(cases) == 3


@pytest.mark.on_both_databases
def test_two_schedulers_take_each_message_once(desk, account):
    desk.configure(imap=account.settings())
    account.deliver(*(letter() for _ in range(8)))
    with ThreadPoolExecutor() as pool:
        list(pool.map(poll, [desk.runtime] * 2))
    assert len(desk.entries(kind="mail")) == len(polled(desk)) == 8


def test_the_running_scheduler_polls(account, make_service):
    account.deliver(letter())
    service = make_service(imap=account.settings())
    service.start("scheduler")

    def kept():
        with service.runtime.database.read() as connection:
            return connection.exec_driver_sql("SELECT notice FROM messages").scalar()

    assert wait_until(kept).startswith("mail-20260601-")


def test_the_contacts_are_told_once_of_a_mailbox_that_stays_unreadable(desk, account, web):
    desk.configure(imap=account.settings(port=free_port()))
    for told in ([], [], ["mailbox.failing"], ["mailbox.failing"]):
        poll(desk.runtime)
        desk.advance(minutes=1)
        assert web.types() == told
    desk.configure(imap=account.settings())
    assert (polled(desk), web.types()) == ([], ["mailbox.failing", "mailbox.recovered"])


def test_an_outage_is_alerted_though_the_clock_goes_back(desk, web):
    desk.configure(
        imap={"host": "127.0.0.1", "port": free_port(), "username": "u", "password": "p"}
    )
    poll(desk.runtime)
    desk.advance(days=-3)
    polled(desk)
    assert web.types(kind="mailbox") == ["mailbox.failing"]


@pytest.fixture
def scripted(desk):
    server = ScriptedServer()
    desk.configure(imap=server.settings())
    yield server
    server.stop()


@pytest.fixture
def poller(desk, scripted):
    with closing(polling.Poller(desk.runtime)) as kept:
        yield kept


@pytest.mark.parametrize("command", ["greeting", "LOGIN", "EXAMINE", "UID"])
def test_a_server_that_never_finishes_is_cut_off(desk, scripted, poller, monkeypatch, command):
    scripted.stalls_at = command
    with monkeypatch.context() as patch:
        patch.setattr(connection, "DEADLINE_S", 0.2)
        poller.poll()
    assert "did not finish within 0.2 seconds" in problem(desk)
    scripted.stalls_at = None
    poller.poll()
    assert problem(desk) is None


def test_any_exception_is_a_fault(desk, poller, monkeypatch):
    monkeypatch.setattr(folder.Folder, "take_new", lambda *_: 1 / 0)
    poller.poll()
    assert "ZeroDivisionError" in problem(desk)


def test_one_connection_is_kept_and_opened_again_when_it_is_dropped(desk, scripted, poller):
    for _ in range(3):
        poller.poll()
    assert scripted.sign_ins == 1
    scripted.hang_up()
    poller.poll()
    assert (scripted.sign_ins, problem(desk)) == (2, None)


def test_a_kept_connection_sees_new_mail(desk, account):
    desk.configure(imap=account.settings())
    with closing(polling.Poller(desk.runtime)) as kept:
        for number in (1, 2):
            account.deliver(letter())
            kept.poll()
            assert len(desk.entries(kind="mail")) == number


def test_refused_sign_ins_back_off_whatever_the_clock_does(desk, scripted, poller):
    scripted.refuses = True
    tried = []
    for number in range(24):
        desk.now += timedelta(days=-1 if number % 3 else 1)
        before = scripted.sign_ins
        poller.poll()
        if scripted.sign_ins > before:
            tried.append(number)
        with desk.runtime.database.read() as reading:
            assert health.last_pulse(reading, health.MAILBOX) == (
                "the sign-in was refused",
                desk.now,
            )
    assert tried == [0, 1, 3, 7, 15, 23]


@pytest.mark.parametrize("refilled", [1, 3, 5])
def test_a_folder_recreated_under_the_same_uidvalidity_is_read_again(desk, scripted, web, refilled):
    scripted.deliver(*(letter() for _ in range(3)))
    polled(desk)
    scripted.recreate()
    scripted.deliver(*(letter() for _ in range(refilled)))
    assert len(polled(desk)) == 3 + refilled
    assert web.types(kind="mailbox") == []


def test_mail_that_a_rule_moved_away_is_reported_but_not_every_time(desk, account, web):
    def move_away():
        account.deliver(letter())
        with account.client() as client:
            client.select()
            client.store("1:*", "+FLAGS", "\\Deleted")
            client.expunge()

    def headlines():
        polled(desk)
        return [alert["data"]["headline"] for alert in web.alerts(kind="mailbox")]

    desk.configure(imap=account.settings())
    move_away()
    assert headlines() == []
    move_away()
    assert headlines() == ["1 message left the notice mailbox unread"]
    move_away()
    move_away()
    account.deliver(letter())
    assert len(headlines()) == 1
    desk.advance(hours=1)
    assert headlines()[1:] == ["2 messages left the notice mailbox unread"]
    assert len(polled(desk)) == 1


def test_a_backlog_is_spread_over_polls(desk, scripted, monkeypatch):
    monkeypatch.setattr(folder, "READ_FOR_S", -1)
    scripted.deliver(letter(), letter())
    assert [len(polled(desk)), len(polled(desk)), problem(desk)] == [1, 2, None]


def test_polled_mail_starts_at_our_first_stamp_and_an_earlier_copy_moves_it_back(desk, scripted):
    def copy(hours):
        held = letter(received=w.RECEIVED - timedelta(hours=hours), Message_ID="<1@x>")
        return b"Received: by store.mx.example; Mon, 1 Jun 2026 16:00:00 +0000\r\n" + held

    for hours in (2, 5):
        scripted.deliver(copy(hours))
        assert [case["received_at"] for case in polled(desk)] == [w.at(hours=-hours)]


@pytest.mark.on_both_databases
def test_a_bounced_destination_fails_until_a_newer_mail_does_not_come_back(
    desk, scripted, smtp, web
):
    contacts = [web.contact(), *({"name": name, "email": f"{name}@example.com"} for name in "ab")]
    desk.configure(smtp=smtp.settings(), contacts=contacts)

    def bounce_everything():
        while smtp.mail:
            scripted.deliver(bounce_of(smtp.mail.pop()))
            polled(desk)

    desk.submit(*w.network(), w.notice())
    bounce_everything()
    assert web.types(kind="delivery") == ["delivery.failing"] * 2
    assert any("a (email): the mail bounced" in each for each in health.troubles(desk.runtime))

    desk.submit(w.notice("M"))
    polled(desk)
    bounce_everything()
    desk.advance(hours=2)
    assert len(polled(desk)) == 2
    assert web.types(kind="delivery") == ["delivery.failing"] * 2

    desk.submit(w.notice("O"))
    desk.advance(minutes=59)
    polled(desk)
    assert web.types(kind="delivery.recovered") == []
    desk.advance(minutes=2)
    polled(desk)
    assert len(web.types(kind="delivery.recovered")) == 2
