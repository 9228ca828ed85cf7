import json
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from remedyclock.demo.catchers import free_port
from tests.support import world as w
from tests.support.imap import PASSWORD, Dovecot, letter
from tests.support.live import wait_until
from worker.intake.mailbox import polling
from worker.intake.mailbox.polling import poll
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


def polled(desk):
    """Every case, oldest first."""
    poll(desk.runtime)
    desk.settle()
    names = desk.sql("SELECT subject FROM clocks ORDER BY received_at")
    return [desk.case(subject.removeprefix("case:")) for (subject,) in names]


def problem(desk):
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
    monkeypatch.setattr(polling, "KEPT_BYTES", 2_000)
    desk.configure(imap=account.settings())
    account.deliver(letter("long\n" * 5_000), b"\xff\xfe\x01 no headers", letter())
    assert len(polled(desk)) == 3
    assert desk.sql("SELECT max(length(raw)) FROM messages") == [(2_000,)]
    assert "the rest is in the mailbox" in desk.entries(kind="event")[0].data["event"]["note"]


def test_a_message_that_fails_blocks_no_other_and_is_tried_again(desk, account, monkeypatch):
    def fussy(runtime, arrival, actor, receive=polling.receive):
        assert arrival.message.subject != "Odd"
        return receive(runtime, arrival, actor)

    desk.configure(imap=account.settings())
    account.deliver(letter(Subject="Odd"), letter())
    with monkeypatch.context() as patch:
        patch.setattr(polling, "receive", fussy)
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
