"""The doctor's page."""

from models.audit.checkpoints import KEY_FILE
from tests.remedyclock.web.conftest import words
from tests.support import world as w
from tests.worker.monitoring.test_losses import delete_database, run_twice


def test_the_doctor_page_accepts_a_lost_key(desk, console, web):
    desk.run_scheduler()
    (desk.home / KEY_FILE).unlink()
    run_twice(desk)
    admin = console("admin")
    assert "signing.key was lost" in words(admin.get("/doctor"))
    assert "No fault was found" in words(admin.fill("/doctor", to="/doctor/accept"))
    assert desk.entries(kind="loss.accepted")[0].actor == "admin"
    assert "It accepted a test alert" in words(admin.fill("/doctor", to="/doctor/test"))
    assert "test.alert" in web.types()


def test_the_doctor_page_does_not_accept_a_lost_database(desk, console):
    desk.submit(w.notice())
    desk.run_scheduler()
    delete_database(desk)
    run_twice(desk)
    admin = console("admin")
    page = admin.get("/doctor")
    assert ("LOST RECORDS" in words(page), "Accept this loss" in words(page)) == (True, False)
    assert admin.fill(page, to="/doctor/accept").status_code == 403
    assert desk.entries(kind="loss.accepted") == []


def test_the_terrain_page_and_doctor_warn_of_files_that_disagree(desk, console, cli):
    w.write_flat_terrain(desk.home / "terrain" / "feet.tif", meters=328)
    desk.submit(*w.network())
    admin = console("admin")
    for text in (
        words(admin.get("/settings/terrain")),
        words(admin.get("/doctor")),
        cli("doctor", "--json").out,
    ):
        assert desk.runtime.terrain().warnings[0] in text
