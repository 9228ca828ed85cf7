import hashlib
from email import message_from_bytes, policy

import pytest

from models import attachments
from remedyclock.letters.formats import export
from remedyclock.letters.notice import Measured, draft_notice
from remedyclock.letters.reply import draft_reply
from remedyclock.letters.request import draft_request
from tests.support import parties
from tests.support import world as w
from tests.support.pdfs import text_of
from worker.alerts.acknowledging import acknowledge


def read_eml(data):
    return message_from_bytes(data, policy=policy.default)


def as_the_other_side_gets_it(desk, letter):
    text, eml, pdf = (
        export(desk.runtime, letter, each, "SECRET") for each in ("txt", "eml", "pdf")
    )
    mail = read_eml(eml.data)
    return [text.data.decode(), f"{mail.items()} {mail.get_content()}", text_of(pdf.data), pdf.name]


def with_secrets(*events):
    """Each event gets a private note. A third licensee has a station, an area and an agreement."""
    third_party = [
        parties.licensee("SECRET", "SECRET Telecom", frn="0099999999"),
        parties.area("SECRET area", "SECRET", w.box(-100, 41, -99, 42), call_sign="SECRET1"),
        w.rx(station="SECRET site", licensee="SECRET", area="SECRET area", lat=41.123456),
        w.agree("2026-01-01", licensees=["ours", "SECRET"], limit_dbm=-77.7),
        w.agree("2026-01-01", stations=["SECRET a", "SECRET b"], limit_dbm=-77.7),
    ]
    return [{**each, "note": "SECRET", "source": "SECRET"} for each in (*events, *third_party)]


def assert_nothing_leaks(desk, letter):
    for text in as_the_other_side_gets_it(desk, letter):
        for secret in ("secret", "0099999999", "41.12", "77.7", "counsel", "margin", "hook"):
            assert secret not in text.lower()


@pytest.mark.parametrize(
    ("height_m", "later"),
    [
        (12, []),
        (9, []),
        (12, [w.measure(w.at(hours=1), -110)]),
        (12, [w.agree(w.at(), waives=True)]),
    ],
)
def test_a_reply_holds_no_note_no_flag_and_nothing_of_a_third_party(desk, height_m, later):
    slip = w.notice(victim="SECRET site")
    corrected = w.notice(supersedes=slip["id"])
    network = [*w.network(height_m=height_m), *parties.in_full()]
    desk.submit(*with_secrets(*network, slip, corrected))
    acknowledge(desk.runtime, "case:N", "SECRET", "SECRET")
    upload = attachments.Upload("SECRET.pdf", b"SECRET", "SECRET")
    attachments.attach(desk.runtime.database, "case:N", upload, "SECRET")
    desk.advance(hours=2)
    desk.submit(*({**each, "note": "SECRET"} for each in later))

    letter = draft_reply(desk.runtime, "N")
    assert any("margin" in warning for warning in letter.warnings)
    assert_nothing_leaks(desk, letter)


def test_nor_does_a_notice_or_a_request(desk):
    desk.store(*with_secrets(*w.network(height_m=12), *parties.in_full(we_are="east")))
    assert_nothing_leaks(desk, draft_notice(desk.runtime, "tx", "rx", Measured(-95)))
    assert_nothing_leaks(desk, draft_request(desk.runtime, "West"))


@pytest.fixture
def letter(desk):
    desk.store(*w.network(), *parties.in_full())
    return draft_request(desk.runtime, "East")


def test_the_mail_is_an_unsent_draft_and_its_export_is_audited(desk, letter):
    thread = f"<{'long' * 40}@east.example>"
    name, data = export(
        desk.runtime, letter.model_copy(update={"in_reply_to": thread}), "eml", "me"
    )
    mail = read_eml(data)
    assert (name, mail["X-Unsent"], mail["From"], mail["Date"]) == (
        "request-East.eml",
        "1",
        None,
        None,
    )
    assert (mail["To"], mail["Subject"]) == (", ".join(letter.to), letter.subject)
    assert f"In-Reply-To: {thread}\r\n".encode() in data
    assert mail.get_content().splitlines() == letter.text.splitlines()
    (entry,) = desk.entries(kind="letter")
    assert (entry.subject, entry.data["sha256"]) == ("area:East", hashlib.sha256(data).hexdigest())


def test_names_stay_text_in_any_alphabet(desk, letter):
    name = "Школа 東京 <b>&amp;</b> =?utf-8?q?=0ABcc:_x@example.com?="
    edited = letter.edited(text=f"{name}\n\nRows\n- {name}: {name}", subject=f"{name}\nCc: y")
    text, _, pdf, _ = as_the_other_side_gets_it(desk, edited)
    assert (text.count(name), pdf.count("Школа 東京 <b>&amp;</b>")) == (3, 4)
    mail = read_eml(export(desk.runtime, edited, "eml", "me").data)
    assert (mail["Bcc"], mail["Cc"]) == (None, None)
    assert mail["Subject"].startswith("Школа 東京 <b>")


@pytest.mark.parametrize(
    "text",
    [
        "One line",
        "Head\n\n" + "word " * 2_000,
        "Head\n\nList\n- " + "word " * 2_000,
        "line\n" * 900,
    ],
    ids=["one line", "long paragraph", "long item", "long letterhead"],
)
def test_any_edit_prints_whole(desk, letter, text):
    printed = text_of(export(desk.runtime, letter.edited(text=text), "pdf", "me").data)
    last = text.split()[-1]
    assert printed.count(last) == text.count(last)


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_the_command_line_prints_saves_and_takes_edits(cli, desk, tmp_path, encoding):
    desk.submit(*w.network(), w.notice())
    drafted = cli("letter", "reply", "N")
    assert "No usable email address is on file for east" in drafted.err
    edits = tmp_path / "edits.txt"
    edits.write_text(drafted.out.replace("[Name and title]", "Ingeniería"), encoding)
    out = tmp_path / "reply.PDF"
    out.write_text("An earlier draft")
    assert cli("letter", "reply", "N", "--edited", edits, "--out", out).code == 0
    assert "Sincerely, Ingeniería for ours" in text_of(out.read_bytes())
    assert "must end in .txt" in cli("letter", "reply", "N", "--out", tmp_path / "a.doc").err
    assert len(desk.entries(kind="letter")) == 1


def test_the_command_line_starts_the_neighbors_clock_once(cli, desk):
    desk.submit(*w.network(), *parties.in_full(we_are="east"))
    command = ("letter", "notice", "tx", "rx", "--level-dbm", "-95", "--received", w.at(), "--json")
    name = cli(*command).json["notice"]
    assert cli(*command).json["notice"] == name == "tx-rx-20260601"
    desk.decide()
    assert (desk.case(name)["owed_by"], desk.case(name)["window"]) == ("ours", "90d")


@pytest.mark.parametrize("more", [[""], [w.at(), "--out", "request.pdf"]])
def test_a_receipt_is_never_passed_over_for_a_draft_nor_a_draft_for_it(cli, desk, letter, more):
    ran = cli("letter", "request", "East", "--received", *more)
    assert (ran.code, ran.out, "--received" in ran.err) == (2, "", True)
