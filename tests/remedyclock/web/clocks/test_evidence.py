import io
import zipfile

import pytest

from models.attachments import Upload, attach
from tests.remedyclock.web.conftest import words
from tests.support import world as w
from tests.support.pdfs import text_of


@pytest.fixture
def capture(desk):
    desk.submit(*w.network(), w.notice("N/1"))
    return attach(desk.runtime.database, "case:N/1", Upload("capture.png", b"x"), "tester")


def enclosed(answer):
    return [name for name in zipfile.ZipFile(io.BytesIO(answer.content)).namelist() if "/" in name]


def test_staff_download_both_from_the_page_with_the_attachments_that_they_tick(console, capture):
    staff = console()
    page = staff.get("/cases/N/1")
    assert "The bundle holds internal notes" in words(page)
    assert "No call sign is on record for East or West." in words(page)
    assert f'name="attachment" value="{capture.id}"' in page.text

    filing = staff.fill(page, to="/filings")
    assert filing.headers["content-type"] == "application/pdf"
    assert "capture.png" not in text_of(filing.content)
    assert "capture.png" in text_of(staff.fill(page, to="/filings", attachment=capture.id).content)
    assert enclosed(staff.fill(page, to="/bundles")) == []
    assert len(enclosed(staff.fill(page, to="/bundles", attachment=capture.id))) == 1
    assert "/filings" not in console("viewer").get("/cases/N/1").text


def test_the_api_gives_both_and_warns_of_the_bundle(api, capture):
    staff = api()
    filing = staff.get("/api/v1/filings/N/1", params={"attachment": capture.id})
    assert filing.headers["content-disposition"] == 'attachment; filename="filing-N_1.pdf"'
    assert "capture.png" in text_of(filing.content)
    bundle = staff.get("/api/v1/bundles/N/1", params={"attachment": "all"})
    assert "internal notes" in bundle.headers["remedyclock-warning"]
    assert len(enclosed(bundle)) == 1
    assert staff.get("/api/v1/filings/N/1", params={"attachment": "x"}).status_code == 422
    assert staff.get("/api/v1/filings/M").status_code == 404


def test_a_name_stays_text_in_a_figure(desk, console):
    desk.submit(*w.network(station="<b>塔</b>"), w.notice(interferer="<b>塔</b>"))
    assert "&lt;b&gt;塔&lt;/b&gt;</text>" in console().get("/cases/N").text
