from email import message_from_bytes, policy

import pytest

from tests.remedyclock.web.conftest import Forms, events, link_to, words
from tests.support import parties
from tests.support import world as w
from tests.support.pdfs import text_of


def typed_on(page):
    return Forms(page.text).forms[-1][1]


def test_from_a_neighbors_station_to_their_running_clock(console, desk, smtp):
    desk.configure(smtp=smtp.settings())
    desk.submit(*w.network(), *parties.in_full(we_are="east"))
    staff = console()
    blank = staff.get(link_to(staff.get("/stations/tx"), "Draft a notice"))
    assert (blank.status_code, typed_on(blank)["interferer"]) == (200, "tx")

    given = {"victim": "rx", "level_dbm": "−87 dBm", "bandwidth_mhz": "11"}
    page = staff.get("/letters/notice", params=typed_on(blank) | given)
    text = typed_on(page)["text"].replace("[Name and title]", "The chief engineer")
    draft = staff.fill(page, text=text, format="eml")
    mail = message_from_bytes(draft.content, policy=policy.default)
    assert (mail["To"], "The chief engineer" in mail.get_content()) == (
        "spectrum@ours.example",
        True,
    )
    assert (events(desk), smtp.mail) == ([], [])

    staff.fill(link_to(page, "Record that it was received"))
    desk.settle()
    case = desk.case("tx-rx-20260601")
    assert (case["status"], case["ours"], round(case["level_dbm"])) == ("open", False, -90)
    assert "Draft a reply" not in staff.get("/cases/tx-rx-20260601").text


@pytest.mark.parametrize("start", ["/areas/East", "/stations/rx"])
def test_a_request_starts_their_30_days(console, desk, start):
    desk.submit(*w.network(), *parties.in_full())
    staff = console()
    page = staff.get(link_to(staff.get(start), "Request information"))
    assert "within 30 days" in text_of(staff.fill(page, format="pdf").content)
    staff.fill(link_to(page, "Record that it was received"), at_time="11:00")
    desk.settle()
    request = desk.case("east-East-20260601", "request")
    assert (request["owed_by"], request["due_at"]) == ("east", w.at(days=30))
    assert "Request information" not in staff.get("/areas/West").text


def test_a_case_says_what_its_reply_would_do(console, desk):
    desk.submit(*w.base(), w.tx(), w.rx(commenced=...), w.notice())
    page = words(console().get("/cases/N"))
    assert "Draft a reply It asks for the missing facts." in page
    assert "Draft an information request It asks about the stations in East" in page
    assert "/letters/" not in console("viewer").get("/cases/N").text


def test_a_refusal_keeps_the_edits(console, desk):
    desk.submit(*w.network(), w.notice())
    staff = console()
    page = staff.get(link_to(staff.get("/cases/N"), "Draft a reply"))
    edits = {"to": "desk at east", "text": "Mine </textarea>", "format": "txt"}
    refused = staff.fill(page, edits)
    assert "To: 'desk' is not an email address" in words(refused)
    assert typed_on(refused)["text"] == edits["text"]
    assert "limit of 20,000 characters" in staff.fill(page, text="x" * 20_001, format="pdf").text

    desk.submit(w.withdraw(w.at()))
    refused = staff.fill(page, edits | {"to": ""})
    assert ("needs no reply" in refused.text, typed_on(refused)["text"]) == (True, edits["text"])
    assert desk.entries(kind="letter") == []


@pytest.mark.on_both_databases
def test_the_api_drafts_each_letter_and_says_how_to_start_the_clock(api, desk):
    desk.submit(
        *w.network(), *parties.in_full(we_are="east"), w.notice(interferer="rx", victim="tx")
    )
    staff = api()
    notice = "/api/v1/letters/notice?interferer=tx&victim=rx&level_dbm=-95"
    for path in (notice, "/api/v1/letters/request?area=West", "/api/v1/letters/reply?case=N"):
        assert staff.get(f"{path}&format=txt").text == staff.get(path).json()["text"]
    assert staff.get(f"{notice}&format=pdf").headers["content-type"] == "application/pdf"
    assert staff.get("/api/v1/letters/reply?case=M").status_code == 404

    event = staff.get(notice).json()["on_receipt"] | {"id": "sent", "at": w.at()}
    assert staff.post("/api/v1/events", json=event).json() == {"accepted": 1, "duplicates": 0}
