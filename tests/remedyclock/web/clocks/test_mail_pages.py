from datetime import timedelta

import msgforge

from tests.support import world as w
from tests.support.imap import letter
from tests.worker.intake.mailbox.importing import take
from worker.intake.mailbox.message import Message


def test_staff_accept_the_time_of_a_forwarded_notice(console, desk):
    name = take(desk, letter("FYI", attach=letter(received=w.RECEIVED - timedelta(hours=3))))
    staff = console()
    page = staff.get(f"/cases/{name}")
    assert "It forwards a message of <b>Mon Jun 1, 2026 08:00 CDT" in page.text
    staff.fill(page, to="/mail/received")
    desk.settle()
    assert desk.case(name)["received_at"] == w.at(hours=-3)
    assert "It forwards" not in staff.get(f"/cases/{name}").text


def test_an_outlook_file_is_downloaded_as_one(console, desk):
    saved = msgforge.Message(subject="Too loud", sent=w.RECEIVED).as_bytes()
    take(desk, saved)
    answer = console().get(f"/mail/{Message(saved).sha256}")
    assert answer.content == saved
    assert answer.headers["content-disposition"].endswith('.msg"')


def test_the_dismiss_form_says_which_clock_it_stops(console, desk):
    name = take(desk, letter("Hurry"))
    assert f"Dismissing stops the clock of notice {name}" in console().get(f"/cases/{name}").text


def test_the_board_shows_what_a_message_was_about(console, desk):
    take(desk, letter(Subject="Cheap <b>toner"))
    assert "“Cheap &lt;b&gt;toner”" in console().get("/").text
