import hashlib
import random
from datetime import timedelta

import pytest

from models.audit.verification import verify_database
from models.errors import InputError
from remedyclock.casework import mail_review
from tests.support import needs
from tests.support import world as w
from tests.support.imap import letter
from tests.worker.intake.mailbox.importing import NOTICE, take
from worker.intake.mailbox.message import Message
from worker.intake.mailbox.receiving import Arrival, receive
from worker.intake.mailbox.suggestions import suggestions_in


@pytest.mark.on_both_databases
def test_a_message_opens_a_provisional_day_from_our_own_servers_stamp(desk, web):
    desk.submit(*w.network())
    forged = b"Received: by east.example; Mon, 1 Jun 2026 15:59:00 +0000\r\nFrom:"
    raw = letter(NOTICE, received=w.RECEIVED - timedelta(hours=2)).replace(b"From:", forged)
    case = desk.case(name := take(desk, raw, licensee="ours"))

    assert (case["received_at"], case["due_at"]) == (w.at(hours=-2), w.at(hours=22))
    assert (case["provisional"], case["level_dbm"], case["owed_by"]) == (True, None, "ours")
    assert web.types(kind="case") == ["case.opened"]
    (entry,) = desk.entries(kind="mail")
    assert (entry.subject, entry.data["sha256"]) == (
        f"case:{name}",
        hashlib.sha256(raw).hexdigest(),
    )
    assert mail_review.original(desk.runtime, entry.data["sha256"]) == raw
    assert verify_database(desk.runtime.database, desk.runtime.signer).entries


def test_without_a_stamp_the_time_must_be_given(desk):
    with pytest.raises(InputError, match="give the time of receipt with --at"):
        take(desk, raw := letter(received=None))
    assert desk.case(take(desk, raw, at=w.at(hours=-1)))["received_at"] == w.at(hours=-1)


def test_a_copy_opens_nothing_but_a_new_text_under_an_old_id_does(desk):
    take(desk, raw := letter(Message_ID="<1@x>"))
    copies = [raw, raw.replace(b"\r\n", b"\r"), letter(Message_ID="<1@x>", received=None)]
    assert [take(desk, each, at="now") for each in copies] == [None] * 3
    assert len(desk.entries(kind="mail")) == 1
    assert take(desk, letter("Another site is too loud.", Message_ID="<1@x>"))


def test_a_reply_attaches_alerts_and_changes_nothing(desk, web):
    name = take(desk, letter(Message_ID="<1@x>"))
    before = desk.case(name)
    assert take(desk, letter("We withdraw it.", Message_ID="<2@x>", In_Reply_To="<1@x>")) is None
    assert take(desk, letter("Take 90 days.", References="<0@x> <2@x> <lost@x>")) is None

    assert desk.case(name) == before
    assert len(mail_review.messages_of(desk.runtime, name)) == 3
    assert [each["data"]["notice"] for each in web.alerts(kind="mail.attached")] == [name] * 2
    assert take(desk, letter(In_Reply_To="<unknown@x>")) not in (None, name)


def test_our_alert_opens_nothing_and_a_persons_reply_to_it_finds_its_case(desk, smtp):
    desk.configure(smtp=smtp.settings(), contacts=[{"name": "noc", "email": "noc@example.com"}])
    desk.submit(*w.network(), w.notice("N, urgent"))
    (alert,) = [each for each in smtp.mail if "N, urgent" in each["Subject"]]
    thread = {"In_Reply_To": alert["Message-ID"]}

    assert take(desk, alert.as_bytes(), at="now") is None
    take(desk, letter("On it.", Subject=f"Re: {alert['Subject']}", **thread))
    take(desk, letter(alert.get_body(["plain"]).get_content(), Subject="Changed", **thread))
    assert len(mail_review.messages_of(desk.runtime, "N, urgent")) == 2
    assert smtp.mail[-1]["Subject"].startswith("Mail arrived: notice N, urgent")


@pytest.mark.parametrize(
    ("headers", "reason"),
    [
        ({"Auto_Submitted": "auto-replied"}, "automatic reply"),
        ({"Auto_Submitted": "auto-generated", "Subject": "Automatic reply: x"}, "automatic reply"),
        (
            {"Auto_Submitted": "auto-generated", "References": "<remedyclock.1@x>"},
            "automatic reply",
        ),
        ({"From": "Mail System <MAILER-DAEMON@mx.example>"}, "bounce"),
        ({"Message_ID": "<remedyclock.1@x>"}, "our own alerts"),
    ],
)
def test_what_is_surely_no_notice_is_kept_but_opens_nothing(desk, headers, reason):
    assert take(desk, raw := letter(**headers)) is None
    (entry,) = desk.entries(kind="mail")
    assert entry.data["subject"] == headers.get("Subject", "Interference")
    assert (entry.kind, reason in entry.data["reason"]) == ("mail.ignored", True)
    assert mail_review.original(desk.runtime, entry.data["sha256"]) == raw


def test_a_ticket_systems_mail_may_be_a_notice(desk):
    raw = letter(Auto_Submitted="auto-generated", Precedence="bulk", Return_Path="<>")
    assert desk.case(take(desk, raw))["status"] == "open"


def test_any_bytes_at_all_open_a_case(desk):
    chance = random.Random(6)
    nested = b"".join(
        b'Content-Type: multipart/mixed; boundary="%d"\n\n--%d\n' % (n, n) for n in range(1_100)
    )
    odd = [
        b"",
        nested,
        b"Subject: =?x\0?b?!?= =?utf-7?q?+2AA-?= \xff\x1b[2J\nContent-Type: text/html\n\n<![a",
        b"Content-Type: text/plain; charset*=\0'\nContent-Transfer-Encoding: base64\n\n=a",
        *(chance.randbytes(300) for _ in range(10)),
    ]
    for minutes, raw in enumerate(odd):
        arrival = Arrival(Message(raw), w.RECEIVED - timedelta(minutes=minutes))
        assert receive(desk.runtime, arrival, "tester").accepted == 1
        (kept,) = mail_review.messages_of(desk.runtime, arrival.notice)
        assert f"{kept.sender}{kept.subject}{kept.body}".replace("\n", "").isprintable()


@pytest.mark.parametrize(
    ("raw", "expected"),
    [
        (letter(NOTICE), ("tx", "rx", -95, 5.5)),
        (letter(html="<style>-1</style>Site rx hears<br>site tx at &minus;90,5&nbsp;dBm/100 kHz"),
            ("tx", "rx", -90.5, 0.1)),
        (letter("Our site tx is harmed by your station K-77."), ("K-77", "tx", None, None)),
        (letter("We saw -90 dBm, then -99 dBm, on the rx chain."), (None,) * 4),
        (letter("It is above -107 dBm in 5.5 MHz."), (None,) * 4),
    ],
    ids=["plain", "HTML", "the other way round", "several levels", "only the limit"],
)  # fmt: skip
def test_suggestions(desk, raw, expected):
    desk.store(*w.network())
    assert suggestions_in(desk.runtime, Message(raw)) == expected


def test_staff_confirm_what_is_suggested(desk, cli):
    desk.submit(*w.network())
    name = take(desk, letter(NOTICE))
    (shown,) = cli("mail", "show", name, "--json").json["messages"]
    assert (shown["body"], shown["suggestions"]["victim"]) == (NOTICE, "rx")

    assert cli(*cli("mail", "show", name).out.partition("  remedyclock ")[2].split()).code == 0
    desk.settle()
    case = desk.case(name)
    assert (case["window"], case["provisional"], case["received_at"]) == ("90d", False, w.at())


def test_staff_dismiss_a_message_that_is_no_notice(desk, cli):
    name = take(desk, letter("Buy now"))
    assert cli("mail", "dismiss", name, "--note", " ").code == 2
    assert cli("mail", "dismiss", "nothing", "--note", "Spam").code == 2
    assert cli("mail", "dismiss", name, "--note", "Spam").code == 0
    desk.settle()
    assert desk.case(name)["status"] == "withdrawn"
    assert desk.entries(kind="event")[-1].data["event"]["note"] == "Spam"


def test_the_reference_message(desk):
    desk.now += timedelta(days=200)
    name = take(desk, needs.reference("files/notice.eml").read_bytes())
    assert desk.case(name)["received_at"] == "2026-11-21T06:42:10Z"
    (kept,) = mail_review.messages_of(desk.runtime, name)
    assert kept.subject == "Notice under 47 CFR § 27.1221(c)"
    assert kept.suggestions == ("00417", "SAC-12", -94, 5.5)
