import hashlib
from email import message_from_bytes, policy
from urllib.parse import unquote

import msgforge
import pytest

from models import limits
from tests.remedyclock.web.conftest import link_to, words
from tests.support import world as w
from tests.support.imap import letter
from tests.worker.intake.mailbox.importing import take

PAGE = b"<html><script>alert(1)</script>\r\n\x00\xff"


def send(client, data=PAGE, name="capture.html", description=None, **to):
    fields = {"description": description} if description else None
    return client.post("/api/v1/attachments", params=to, data=fields, files={"file": (name, data)})


def listed(client, **of):
    return [
        each["name"] for each in client.get("/api/v1/attachments", params=of).json()["attachments"]
    ]


def saved_as(answer):
    return unquote(answer.headers["content-disposition"].partition("filename*=UTF-8''")[2])


@pytest.mark.on_both_databases
def test_a_file_comes_back_as_a_download_from_every_kind_of_clock(api, desk):
    desk.submit(*w.network(), w.notice("N/1"), w.request(), w.complaint())
    staff, viewer = api(), api("viewer")
    for to in ({"case": "N/1"}, {"request": "R"}, {"complaint": "C"}):
        added = send(staff, name="Спектр 測定.html", description="At the victim", **to).json()
        assert viewer.get("/api/v1/attachments", params=to).json()["attachments"] == [added]
        answer = viewer.get(f"/api/v1/attachments/{added['id']}")
        assert (answer.content, saved_as(answer)) == (PAGE, "Спектр 測定.html")
        assert answer.headers["content-disposition"].startswith("attachment; ")
        assert answer.headers["content-type"] == "application/octet-stream"
        assert answer.headers["x-content-type-options"] == "nosniff"

    digest = hashlib.sha256(PAGE).hexdigest()
    assert desk.sql("SELECT sha256 FROM attached_files") == [(digest,)]
    assert [entry.data["sha256"] for entry in desk.entries(kind="attachment")] == [digest] * 3


def test_sending_a_file_again_attaches_it_once(api, desk):
    desk.submit(w.notice())
    staff = api()
    assert send(staff, case="N").json() == send(staff, case="N").json()
    send(staff, b"another", case="N")
    assert listed(staff, case="N") == ["capture.html", "capture.html"]


def test_the_limit_is_25_mb_to_the_byte(api, desk):
    desk.submit(w.notice())
    staff = api()
    assert send(staff, bytes(limits.ATTACHMENT_BYTES), case="N").status_code == 201
    for excess in (1, 2**20):
        refused = send(staff, bytes(limits.ATTACHMENT_BYTES + excess), case="N")
        assert (refused.status_code, "limit of 25 MB" in refused.text) == (413, True)
    assert len(listed(staff, case="N")) == 1


def test_what_cannot_be_attached_is_refused_by_name_and_stores_nothing(api, desk):
    desk.submit(*w.network(), w.notice())
    staff = api()
    refusals = {
        "there is no case named 'M'": send(staff, case="M"),
        "there is no agreement with the id 'West'": send(staff, agreement="West"),
        "exactly one of": send(staff, case="N", request="N"),
        "capture.html: the file is empty": send(staff, b"", case="N"),
        "description: must have at most 200": send(staff, description="x" * 201, case="N"),
        "file: send it as multipart": staff.post("/api/v1/attachments?case=N", content=PAGE),
        "there is no attachment 1,": staff.get("/api/v1/attachments/1"),
        "there is no attachment 99999": staff.delete(f"/api/v1/attachments/{'9' * 30}"),
    }
    for cause, answer in refusals.items():
        assert cause in answer.json()["detail"]
    assert (desk.sql("SELECT * FROM attached_files"), desk.entries(kind="attachment")) == ([], [])


def test_staff_attach_and_remove_on_a_clocks_page(console, desk):
    desk.submit(*w.network(), w.request())
    staff, viewer = console(), console("viewer")
    refused = staff.fill(
        "/requests/R", to="/attachments", files={"file": ("a.pdf", b"")}, description="<b>Theirs"
    )
    assert (refused.status_code, "a.pdf: the file is empty" in words(refused)) == (422, True)
    page = staff.fill(refused, files={"file": ("a.pdf", PAGE)})
    assert page.url.path == "/requests/R"
    assert "&lt;b&gt;Theirs" in page.text
    assert "staff attached a.pdf to request R" in words(page)

    path = link_to(page, "<bdi>a.pdf")
    assert viewer.get(path).content == PAGE
    assert "Remove" not in viewer.get("/requests/R").text
    page = staff.fill(page, to=f"{path}/remove")
    assert "staff took a.pdf off the attachments of request R" in words(page)
    assert (path in page.text, viewer.get(path).status_code) == (False, 404)


def test_an_agreements_papers_follow_its_corrections_and_show_on_its_cases(console, desk):
    agreement = w.agree("2026-01-01", limit_dbm=-100)
    elsewhere = w.agree("2026-01-02", waives=True, stations=["a", "b"])
    desk.submit(*w.network(), w.notice(), agreement, elsewhere)
    staff = console()
    for event, name in ((agreement, "signed.pdf"), (elsewhere, "other.pdf")):
        subject = f"agreement:{event['id']}"
        staff.fill("/agreements", to="/attachments", subject=subject, files={"file": (name, PAGE)})
    corrected = w.agree("2026-01-01", limit_dbm=-101, supersedes=agreement["id"])
    desk.submit(corrected)

    # A viewer's page, since staff also get each file as a box to tick for the filing and bundle.
    case = words(console("viewer").get("/cases/N"))
    assert (case.count("signed.pdf"), "other.pdf" in case) == (1, False)
    assert "limit -100" not in words(staff.get("/agreements"))
    desk.submit(w.void(corrected))
    page = words(staff.get("/agreements?q=EAST"))
    assert (page.count("Voided"), page.count("signed.pdf")) == (1, 1)
    assert "No agreement matches" in staff.get("/agreements?q=north").text


def test_files_follow_a_corrected_name_but_not_to_another_notice(api, desk):
    first = w.notice()
    desk.submit(first)
    staff = api()
    send(staff, case="N")
    renamed = w.notice("N-17", supersedes=first["id"])
    desk.submit(renamed, w.notice("other", at=w.at(days=-2), supersedes=renamed["id"]))
    assert (listed(staff, case="N-17"), listed(staff, case="other")) == (["capture.html"], [])


def test_a_mails_files_are_listed_on_its_case_and_download_whole(console, api, desk):
    # The second lies past the part of a message that is read for its text.
    files = {"large.bin": bytes(range(256)) * 9_000, "Уведомление.pdf": PAGE}
    message = message_from_bytes(letter(), policy=policy.default)
    for name, data in files.items():
        message.add_attachment(data, "application", "pdf", filename=name)
    case = take(desk, message.as_bytes())

    viewer = console("viewer")
    page = viewer.get(f"/cases/{case}")
    for name, data in files.items():
        answer = viewer.get(link_to(page, f"<bdi>{name}"))
        assert (saved_as(answer), answer.content) == (name, data)

    client = api("viewer")
    _, second = client.get("/api/v1/attachments", params={"case": case}).json()["in_mail"]
    path = f"/api/v1/mail/{second['message']}/files"
    assert client.get(f"{path}/{second['number']}").content == PAGE
    assert [client.get(f"{path}/{number}").status_code for number in (0, 3)] == [404, 404]


def test_an_outlook_messages_files_keep_their_names(console, desk):
    saved = msgforge.Message(subject="Too loud", sent=w.RECEIVED)
    saved.attach_bytes("Señal; 1.csv", PAGE)
    viewer = console("viewer")
    page = viewer.get(f"/cases/{take(desk, saved.as_bytes())}")
    assert viewer.get(link_to(page, "<bdi>Señal; 1.csv")).content == PAGE
