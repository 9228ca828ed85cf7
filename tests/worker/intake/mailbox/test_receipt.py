"""When a message was received: its stamps, its copies, forwards, and Outlook's files."""

from datetime import UTC, datetime, timedelta

import msgforge
import pytest
from msgforge._builder import _OleWriter

from models.errors import InputError
from remedyclock.casework import mail_review
from tests.support import world as w
from tests.support.imap import letter
from tests.worker.intake.mailbox.importing import NOTICE, take
from worker.intake.mailbox.message import Message
from worker.intake.mailbox.stamps import read_stamps

FRIDAY_NIGHT = datetime(2026, 11, 21, 6, 42, 10, tzinfo=UTC)
EARLIER = w.RECEIVED - timedelta(hours=3)


def stamped(*stamps, **headers):
    lines = "".join(f"Received: {stamp}\r\n" for stamp in stamps)
    return lines.encode() + letter(received=None, **headers)


@pytest.mark.parametrize(
    "date",
    [
        "; Fri, 20 Nov 2026 22:42:10 -08:00",
        "; Fri, 20 Nov 2026 22:42:10 -0800 (PST)",
        "; Fri, 20 Nov 2026 22:42:10 (PST)",
        "; Fri, 20 Nov 2026 22:42:10 GMT-8",
        "; Fri, 20 Nov 2026 22:42:10 PT",
        "; Fri, 20 Nov 2026 22:42:10 Pacific Standard Time",
        "; Fri, 20 Nov 2026 22:42:10 America/Los_Angeles",
        "; Fri, 20 Nov 2026 20:42:10 HT",
        "; Sat, 21 Nov 2026 06:42:10 UT",
        "; 11/20/2026 10:42:10 PM -0800",
        "; 20 Nov 26 21:42:10 AKST",
        "; Fri, 20 Nov 2026 20:42:10 HAST",
        "; Fri, 20 Nov 2026 19:42:10 SST",
        "; Sat, 21 Nov 2026 16:42:10 ChST",
        "; Sat, 21 Nov 2026 02:42:10 AST",
        "; Sat, 21 Nov 2026 12:12:10.250 +0530",
        "; 21 Nov 2026 06:42:10 -0000",
        "; Fri Nov 20 22:42:10 PST 2026",
        "; Fri, Nov 20 2026 10:42:10 PM -0800",
        "; 2026-11-21T06:42:10Z",
        " id f-1 2026-11-21 06:42:10.757045452 +0000 UTC m=+3.49",
        " Fri, 20 Nov 2026 22:42:10 -0800; for <a@west.example>",
    ],
)
def test_the_ways_that_servers_write_a_time(date):
    assert read_stamps(Message(stamped(f"by mx.west.example{date}"))).at == FRIDAY_NIGHT


@pytest.mark.parametrize("zone", ["", "XYZ", "-2500", "-08000", "CET", "Central European Time"])
def test_a_zone_is_never_assumed(desk, zone):
    with pytest.raises(InputError, match="no time with a known zone"):
        take(desk, stamped(f"by mx.west.example; Mon, 1 Jun 2026 10:00:00 {zone}"))


def test_a_date_that_may_have_the_day_first_is_not_read():
    assert read_stamps(Message(stamped("by mx.west.example; 05/06/2026 10:00:00 +0200"))).at is None


@pytest.mark.parametrize(
    ("servers", "first_of_ours"),
    [
        (["by store.west.example", "by mx.west.example", "by mail.east.example"], 1),
        (["by mx.west.example", "by mail.east.example", "by mx.west.example"], 0),
        (["by a.west.example", "by localhost", "by b.west.example", "by 10.0.0.1"], 2),
        (["by 2002:a05::1", "by mx.provider.example", "by mail.east.example"], 1),
        (["from mail.east.example by mailhost", "by mail.east.example"], 0),
        (["by imap.provider.example", "by mx.west.example", "by mail.east.example"], 1),
        (["by mx.west.k12.ca.us", "by mx.east.k12.ca.us"], 0),
        (["by mx.west.example", "(sent by a.west.example) by mail.east.example"], 0),
    ],
)
def test_receipt_is_the_earliest_of_our_unbroken_run_of_stamps(servers, first_of_ours):
    times = [FRIDAY_NIGHT - timedelta(hours=hours) for hours in range(len(servers))]
    stamps = [f"{server}; {at.isoformat()}" for server, at in zip(servers, times, strict=True)]
    message = Message(stamped(*stamps, To="notices@west.example, desk@east.example"))
    assert read_stamps(message).at == times[first_of_ours]


def test_an_earlier_stamp_that_is_not_ours_is_noted_on_the_case(desk):
    take(desk, stamped(f"by mx.west.example; {w.at()}", f"by a.east.example; {w.at(hours=-3)}"))
    event = desk.entries(kind="event")[-1].data["event"]
    assert event["at"] == w.at()
    assert "east.example stamped it earlier, on Mon Jun 1, 2026 08:00 CDT" in event["note"]


@pytest.mark.on_both_databases
def test_an_earlier_copy_moves_receipt_back_and_keeps_what_staff_confirmed(desk, cli):
    later, earlier = (letter(received=at, Message_ID="<1@x>") for at in (w.RECEIVED, EARLIER))
    name = take(desk, later)
    mail_review.confirm(desk.runtime, name, mail_review.Suggestions(level_dbm=-90), "tester")
    assert take(desk, earlier) == name
    assert (desk.case(name)["received_at"], desk.case(name)["level_dbm"]) == (w.at(hours=-3), -90)
    assert [take(desk, earlier), take(desk, later)] == [None, None]
    assert [take(desk, later, at=w.at(hours=-4)) for _ in range(2)] == [name, None]


def test_an_earlier_copy_of_a_reply_or_of_dismissed_mail_moves_nothing(desk):
    name = take(desk, letter(Message_ID="<1@x>"))
    for at in (w.RECEIVED, EARLIER):
        assert take(desk, letter(received=at, Message_ID="<2@x>", In_Reply_To="<1@x>")) is None
    mail_review.dismiss(desk.runtime, name, "Spam.", "tester")
    assert take(desk, letter(received=EARLIER, Message_ID="<1@x>")) is None


def outlook_file(texts, embedded=None):
    """A .msg with these text properties, by id, and perhaps another attached to it."""
    writer = _OleWriter()

    def fill(folder, header_bytes, properties):
        writer.add_stream(folder, "__properties_version1.0", bytes(header_bytes))
        for key, text in properties.items():
            writer.add_stream(folder, f"__substg1.0_{key:04X}001F", text.encode("utf-16-le"))
        return folder

    fill(writer.root, 32, texts)
    if embedded:
        attachment = fill(writer.add_storage(writer.root, "__attach_version1.0_#00000000"), 8, {})
        fill(writer.add_storage(attachment, "__substg1.0_3701000D"), 24, embedded)
    return writer.build()


def as_outlook_keeps(raw):
    headers, _, body = raw.decode().partition("\r\n\r\n")
    return {0x007D: f"Microsoft Mail Internet Headers Version 2.0\r\n{headers}\r\n", 0x1000: body}


FORWARDS = {
    "attached": letter("FYI", attach=letter(received=EARLIER)),
    "attached .msg": letter("FYI", attach=outlook_file(as_outlook_keeps(letter(received=EARLIER)))),
    "inside a .msg": outlook_file(
        as_outlook_keeps(letter("FYI")), as_outlook_keeps(letter(received=EARLIER))
    ),
    "enclosed": letter("", Subject="Fwd: x").partition(b"Content-Type")[0]
    + b"Content-Type: message/rfc822\r\n\r\n"
    + letter(received=EARLIER),
    "Outlook": letter(
        "From: Desk\nSent: Monday, June 1, 2026 8:00 AM\nSubject: x", Subject="FW: x"
    ),
    "Gmail": letter("-- Forwarded message --\nFrom: Desk\nDate: Mon, Jun 1, 2026 at 8:00\u202fAM"),
    "Apple": letter("> From: Desk\n> Date: June 1, 2026 at 6:00:00 AM PDT", Subject="Fwd: x"),
    "a phone": letter("From: Desk\nDate: 6/1/26 6:00 AM (GMT-07:00)", Subject="Fwd: x"),
    "under a colleague's own subject": letter(
        "From: Desk\nSent: June 1, 2026 8:00 AM", From="sam@west.example", To="noc@west.example"
    ),
    "twice, over an old thread": letter(
        "From: A\nSent: June 1, 2026 9:00 AM\nSubject: FW: x\n\n"
        "From: B\nSent: June 1, 2026 8:00 AM\nSubject: RE: x\n\n"
        "From: C\nSent: May 1, 2026 8:00 AM\nSubject: x",
        Subject="FW: x",
    ),
}


@pytest.mark.parametrize("kind", FORWARDS)
def test_a_forward_offers_the_originals_time_but_does_not_take_it(desk, kind):
    name = take(desk, FORWARDS[kind])
    (mail,) = mail_review.messages_of(desk.runtime, name)
    assert (mail.forwarded.received_at, desk.case(name)["received_at"]) == (EARLIER, w.at())


def test_a_reply_offers_nothing(desk):
    name = take(desk, letter("From: Us\nSent: May 1, 2026 8:00 AM", Subject="RE: x"))
    assert mail_review.messages_of(desk.runtime, name)[0].forwarded is None


def test_staff_accept_the_originals_time_on_the_command_line(desk, cli):
    name = take(desk, FORWARDS["attached"])
    (shown,) = cli("mail", "show", name, "--json").json["messages"]
    assert shown["forwarded"]["received_at"] == w.at(hours=-3)
    assert cli(*cli("mail", "show", name).out.partition("  remedyclock ")[2].split()).code == 0
    desk.settle()
    assert desk.case(name)["due_at"] == w.at(hours=21)
    assert "--received" not in cli("mail", "show", name).out
    assert "only be moved back" in cli("mail", "confirm", name, "--received", w.at()).err


def test_an_outlook_file_reads_as_the_message_that_it_holds(desk):
    desk.store(*w.network())
    raw = letter(NOTICE.replace("−", "-")[:60], received=EARLIER)
    saved = outlook_file(as_outlook_keeps(raw))
    name = take(desk, saved)
    (mail,) = mail_review.messages_of(desk.runtime, name)
    assert (mail.received_at, mail.subject) == (EARLIER, "Interference")
    assert mail.suggestions == ("tx", "rx", -95, 5.5)
    assert mail_review.original(desk.runtime, mail.sha256) == saved
    assert take(desk, raw) is None


def test_an_outlook_file_with_no_headers_has_its_time_of_delivery(desk):
    fields = {"subject": "Cañón", "html_body": "<p>−95 dBm</p>", "sender": ("d@east.example", "D")}
    name = take(desk, msgforge.Message(**fields, sent=EARLIER).as_bytes())
    (mail,) = mail_review.messages_of(desk.runtime, name)
    assert (mail.received_at, mail.subject, mail.body) == (EARLIER, "Cañón", "−95 dBm")
    assert mail.sender == "D <d@east.example>"
    with pytest.raises(InputError, match="give the time of receipt"):
        take(desk, msgforge.Message(**fields).as_bytes())


@pytest.mark.parametrize("kind", ["REPORT.IPM.Note.NDR", "IPM.Note.Rules.OofTemplate.Microsoft"])
def test_outlooks_own_bounces_and_away_replies_open_nothing(desk, kind):
    assert take(desk, outlook_file({**as_outlook_keeps(letter()), 0x001A: kind})) is None


@pytest.mark.parametrize("raw", [_OleWriter().build(), FORWARDS["inside a .msg"][:600]], ids=len)
def test_another_office_file_or_a_damaged_one_is_refused_by_name(desk, raw):
    with pytest.raises(InputError, match="not an Outlook message"):
        take(desk, raw)
