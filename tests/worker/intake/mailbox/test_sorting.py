"""Which mail opens a case, which joins one, and which is only kept."""

import email.policy
import hashlib

import pytest

from models.errors import InputError
from remedyclock.casework import mail_review
from tests.support import world as w
from tests.support.imap import bounce_of, letter
from tests.worker.intake.mailbox.importing import NOTICE, take
from worker.delivery import outages

AUTOMATIC = {"Auto_Submitted": "auto-replied", "To": "interference@west.example"}
POSTMASTER = {"From": "postmaster@east.example"}


@pytest.mark.parametrize(
    ("text", "headers"),
    [
        ("We measure -94 dBm.", AUTOMATIC),
        ("Please see § 27.1221.", AUTOMATIC),
        ("It concerns site K-77.", AUTOMATIC),
        ("Mesa Verde is too loud.", AUTOMATIC),
        ("You are causing harmful interference.", AUTOMATIC),
        ("See the ticket.", {**AUTOMATIC, "Subject": "[#881] Re: Mesa Verde"}),
        (f"On Friday, noc@east.example wrote:\n> {NOTICE}", AUTOMATIC),
        (f"From: East NOC\nTo: interference@west.example\n{NOTICE}", AUTOMATIC),
        (f"> Any news?\n{NOTICE}", {**AUTOMATIC, "In_Reply_To": "<1@west.example>"}),
        (NOTICE, {"From": "MAILER-DAEMON@east.example"}),
        (NOTICE, {"Message_ID": "<remedyclock.1@east.example>"}),
        ("See our portal.", {**AUTOMATIC, "Subject": "[#881] Notice of interference"}),
        ("Your network is interfering with ours.", AUTOMATIC),
        ("Call me.", {"X_Autoreply": "no"}),
        ("Call me.", {"X_Autoreply": "No (sent by a person)"}),
        ("Call me.", {"Subject": "Out of office: call today", "X_Auto_Response_Suppress": "OOF"}),
        ("Call me.", {"X_Autorespond": "False", "Auto_Submitted": "no"}),
        ("Call me.", POSTMASTER),
        ("Call me.", {**POSTMASTER, "Subject": "Re: Undeliverable: hello"}),
        ("Call me.", {"Subject": "Undeliverable: my last mail to you"}),
        ("Call me.", {"Subject": "Out of office next week, so call today"}),
        ("Call me.", {"Subject": "Re: Automatic reply: hello"}),
    ],
)
def test_what_may_be_a_notice_or_from_a_person_opens_a_case(desk, text, headers):
    desk.store(*w.network(station="Mesa Verde"))
    assert take(desk, letter(text, **headers))


@pytest.mark.parametrize(
    ("text", "headers"),
    [
        ("Not found.", {**POSTMASTER, "Subject": "Undeliverable: hello"}),
        ("Not found.", {**POSTMASTER, "Return_Path": "<>"}),
        ("Not found.", {"Subject": "Returned mail", "Return_Path": "<>"}),
        ("Not found.", {"X_Failed_Recipients": "a@east.example"}),
        (f"Not found.\nSubject: x\n\n{NOTICE}", {**POSTMASTER, "Subject": "Undelivered: -95 dBm"}),
        ("Away.", {"Subject": "Automatic reply: -95 dBm at site K-77"}),
        ("Away.", {"Subject": "Out of the office", "Return_Path": "<>"}),
        ("It could not be delivered.", {"From": "no-reply@east.example"}),
        (f"Thanks.\nFrom: noc@west.example\nSent: Friday\n\n{NOTICE}", AUTOMATIC),
        ("Away.", {"X_Autoreply": "yes"}),
        ("Away.", {"Subject": "Out of Office: interference", "X_Auto_Response_Suppress": "All"}),
        ("Thanks.", {**AUTOMATIC, "Subject": "Re: Notice of interference"}),
        ("Fuera.", {"Subject": "Respuesta automatica: interference at -95 dBm"}),
        ("We got the mail from interference@west.example.", {**AUTOMATIC, "Subject": "Ticket 5"}),
        ("Away.", {"Precedence": "auto_reply"}),
        (f"Thanks.\nOn Friday, noc@west.example wrote:\n> {NOTICE}", AUTOMATIC),
        (f"Thanks.\n--Original Message--\nFrom: noc@west.example\n\n{NOTICE}", AUTOMATIC),
        (f"Thanks.\n> {NOTICE}", {**AUTOMATIC, "In_Reply_To": "<1@mail.west.example>"}),
    ],
)
def test_a_machine_that_says_nothing_of_its_own_opens_none(desk, text, headers):
    assert take(desk, letter(text, **headers)) is None
    assert [entry.kind for entry in desk.entries(kind="mail")] == ["mail.ignored"]


def test_an_automatic_message_whose_notice_may_be_attached_opens_a_case(desk):
    assert take(desk, letter("See the file.", attach=b"%PDF-1.4", **AUTOMATIC))


@pytest.fixture
def alert(desk, smtp, web):
    """The mail that told "noc" of case N."""
    contacts = [web.contact(), {"name": "noc", "email": "noc@example.com"}]
    desk.configure(smtp=smtp.settings(), contacts=contacts)
    desk.submit(*w.network(), w.notice())
    return smtp.mail[0]


def joined(desk, name="N"):
    return len(mail_review.messages_of(desk.runtime, name))


def test_a_reply_to_any_of_our_mails_finds_its_case_by_its_id_alone(desk, smtp, alert):
    desk.advance(days=31)
    reminder = smtp.mail[-1]
    take(desk, letter(In_Reply_To=alert["Message-ID"]))
    take(desk, letter(In_Reply_To=reminder["Message-ID"]))
    assert smtp.mail[-1]["Subject"].startswith("Mail arrived")
    take(desk, letter(In_Reply_To=smtp.mail[-1]["Message-ID"]))
    assert joined(desk) == 3
    assert take(desk, letter(Subject=alert["Subject"], In_Reply_To="<remedyclock.0@example.com>"))


def test_a_reply_to_mail_from_the_first_release_finds_its_case(desk, alert):
    for part in ("case:N", alert["X-Remedyclock-Alert"]):
        seed = f"{desk.runtime.signer.public_key}\nnoc\n{part}"
        token = hashlib.sha256(seed.encode()).hexdigest()[:24]
        take(desk, letter(In_Reply_To=f"<remedyclock.{token}@example.com>"))
    assert joined(desk) == 2


def test_a_robot_that_only_quotes_our_alert_is_ignored(desk, alert):
    quoted = alert.get_body(["plain"]).get_content()
    headers = {"Subject": f"[#5] {alert['Subject']}", **AUTOMATIC}
    take(desk, letter(f"We got this:\n{quoted}", In_Reply_To=alert["Message-ID"], **headers))
    take(desk, letter(f"We got this too:\n{quoted}", **headers))
    assert [entry.kind for entry in desk.entries(kind="mail")] == ["mail.ignored"] * 2


def test_a_robot_that_answers_every_alert_starts_no_loop(desk, smtp, alert):
    for _ in range(3):
        take(desk, letter("NOC, tower 12.", In_Reply_To=smtp.mail[-1]["Message-ID"], **AUTOMATIC))
    assert (joined(desk), len(smtp.mail)) == (3, 2)


@pytest.mark.parametrize("decided", [True, False])
def test_a_reply_to_a_dismissed_case_opens_another(desk, decided):
    name = take(desk, letter(Message_ID="<1@x>"))
    mail_review.dismiss(desk.runtime, name, "An introduction.", "tester")
    if decided:
        desk.settle()
    assert take(desk, letter(NOTICE, In_Reply_To="<1@x>")) not in (None, name)


def test_a_reply_to_a_remedied_case_opens_another(desk, alert):
    desk.now = w.RECEIVED.replace(hour=23)
    desk.submit(w.modify(w.at(hours=1), height_m=1))
    assert desk.case()["status"] == "remedied"
    assert take(desk, letter("It is back.", In_Reply_To=alert["Message-ID"])) not in (None, "N")


def failing(desk):
    with desk.runtime.database.read() as connection:
        return [row.name for row in outages.failing(connection, desk.runtime.settings.destinations)]


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize(("action", "expected"), [("failed", ["noc (email)"]), ("relayed", [])])
def test_a_bounce_of_our_alert_marks_its_destination(desk, alert, action, expected, whole):
    assert take(desk, bounce_of(alert, action, whole=whole)) is None
    assert failing(desk) == expected


def test_a_summarys_bounce_is_known_by_its_address_and_a_new_address_ends_it(desk, smtp, alert):
    desk.submit(*(w.notice(f"N{number}") for number in range(12)))
    desk.advance(seconds=3)
    assert smtp.mail[-1]["X-Remedyclock-Alert"] == "summary"
    take(desk, bounce_of(smtp.mail[-1], whole=False))
    desk.advance(minutes=2)
    desk.submit(w.notice("accepted"), w.notice("accepted too"))
    assert failing(desk) == ["noc (email)"]
    desk.configure(contacts=[{"name": "noc", "email": "right@example.com"}])
    desk.submit(w.notice("arrives"))
    assert failing(desk) == []


def test_a_line_that_starts_with_from_does_not_make_a_mailbox(desk):
    separator = b"From desk@east.example Mon Jun  1 16:00:00 2026\r\n"
    one = separator + letter("From 21:00 to 23:30 we measured:\nLevel: -94 dBm")
    with pytest.raises(InputError, match="whole mailbox"):
        take(desk, one + b"\r\n" + separator + letter())
    assert take(desk, one)


def test_a_reply_to_a_summary_of_several_cases_opens_its_own(desk, smtp, alert):
    desk.submit(*(w.notice(f"N{number}") for number in range(12)))
    desk.advance(seconds=3)
    summary = smtp.mail[-1]
    quoted = summary.get_body(["plain"]).get_content()
    assert take(desk, letter(quoted, In_Reply_To=summary["Message-ID"])).startswith("mail-")


@pytest.mark.parametrize("headers", [{}, AUTOMATIC])
def test_a_notice_is_found_in_html_behind_a_stand_in_text(desk, web, headers):
    raw = letter("Please view this in HTML.", Subject="Ticket 881", **headers)
    mail = email.message_from_bytes(raw, policy=email.policy.default)
    mail.add_alternative(f"<p>{NOTICE}</p>", subtype="html")
    assert take(desk, mail.as_bytes())
    assert web.alerts()[0]["data"]["mail"]["looks_like_notice"]
