"""What the service had and has lost is noticed, alerted once, and accepted on the record."""

import json
import shutil

import numpy as np
import pytest

from models.audit.checkpoints import KEY_FILE, LATEST_FILE, make_checkpoint
from models.errors import InputError
from models.settings.last_good import load_for_service
from models.settings.schema import FILE_NAME
from tests.support import world as w
from worker.monitoring import health, snapshot


@pytest.fixture
def running(desk, web):
    desk.submit(*w.urgent_case())
    desk.run_scheduler()
    web.calls.clear()
    return desk


def run_twice(desk):
    desk.run_scheduler(seconds=3)
    desk.run_scheduler(seconds=3)


def delete_database(desk):
    desk.close()
    for file in desk.home.glob("remedyclock.db*"):
        file.unlink()
    desk.restart()


def is_healthy(desk):
    return not any(health.check_parts(desk.runtime).values())


def test_a_deleted_database_is_alerted_hourly_and_unhealthy_until_accepted(running, web, cli):
    checkpoint = (running.home / LATEST_FILE).read_bytes()
    delete_database(running)
    run_twice(running)
    (lost,) = web.alerts()
    assert (lost["type"], lost["data"]["cause"]) == ("service.failing", "database")
    assert "Notice N, due Tue Jun 2, 2026 11:00 CDT." in lost["data"]["lines"]

    # What arrives is tracked, and the new trail outgrowing the old one changes nothing.
    running.submit(*(w.notice(f"new{number}") for number in range(20)))
    running.restart()
    for _ in range(4):
        running.run_scheduler(minutes=30)
    assert web.types(kind="service") == ["service.failing"] * 3
    assert len(web.types(kind="case.opened")) == 20
    make_checkpoint(running.runtime.database, running.runtime.signer)
    assert (running.home / LATEST_FILE).read_bytes() == checkpoint
    assert (is_healthy(running), cli("doctor").code) == (False, 1)

    assert "Notice N, due" in cli("accept", "database").out
    running.now = running.entries()[-1].at
    run_twice(running)
    assert running.entries(kind="loss.accepted")[0].actor.endswith("(command line)")
    assert web.types(kind="service")[3:] == ["service.recovered"]
    assert (is_healthy(running), cli("audit", "verify").code) == (True, 0)
    assert cli("accept", "database").code == 2


def test_a_checkpoint_alone_shows_a_loss(running):
    (running.home / snapshot.FILE_NAME).unlink()
    delete_database(running)
    assert "LOST RECORDS" in running.troubles()[0]


def test_a_notice_since_the_last_checkpoint_shows_a_loss(desk, web):
    desk.run_scheduler()
    assert json.loads((desk.home / LATEST_FILE).read_text())["seq"] == 0
    desk.submit(w.notice())
    desk.run_scheduler(seconds=1)
    delete_database(desk)
    desk.run_scheduler(seconds=1)
    assert web.types(kind="service") == ["service.failing"]


def test_a_mistyped_database_url_needs_no_accepting_once_it_is_corrected(running, web):
    running.configure(database_url="sqlite:///typo.db")
    run_twice(running)
    assert (is_healthy(running), web.types()) == (False, ["service.failing"])
    running.configure(database_url=None)
    run_twice(running)
    assert running.troubles() == []


def test_a_postgresql_database_that_was_made_anew_is_a_loss(desk, web, postgres):
    desk.configure(database_url=postgres.create_database(postgres.migrated))
    desk.submit(w.notice())
    desk.run_scheduler()
    desk.configure(database_url=postgres.create_database())
    desk.run_scheduler()
    assert "Notice N, due" in str(web.alerts(kind="service.failing"))


@pytest.mark.parametrize("damage", [lambda key: key.unlink(), lambda key: key.write_text("?")])
def test_a_lost_key_is_audited_and_alerted_once(running, web, cli, damage):
    old = running.runtime.signer.public_key
    damage(running.home / KEY_FILE)
    run_twice(running)
    (alert,) = web.alerts()
    assert (alert["type"], alert["data"]["cause"]) == ("service.failing", "key")
    assert old in running.entries(kind="loss.noticed")[0].line
    assert "remedyclock accept key" in running.troubles()[0]

    assert cli("accept", "key").code == 0
    running.now = running.entries()[-1].at
    run_twice(running)
    assert running.troubles() == []
    (running.home / KEY_FILE).unlink()
    run_twice(running)
    assert web.types(kind="service") == ["service.failing", "service.recovered", "service.failing"]


def test_a_key_that_is_put_back_ends_the_trouble(running, web):
    original = (running.home / KEY_FILE).read_bytes()
    (running.home / KEY_FILE).unlink()
    run_twice(running)
    (running.home / KEY_FILE).write_bytes(original)
    run_twice(running)
    assert (web.types(), running.troubles()) == (["service.failing", "service.recovered"], [])


@pytest.mark.parametrize("broken", ["timezone = America", 'timezon = "UTC"', ""])
def test_broken_settings_are_reported_and_the_last_good_ones_stay(running, web, broken):
    file = running.home / FILE_NAME
    good = file.read_text()
    file.write_text(broken)
    running.restart()
    run_twice(running)
    run_twice(running)
    (alert,) = web.alerts()
    assert (alert["data"]["cause"], FILE_NAME in alert["data"]["lines"][0]) == ("settings", True)
    assert len(running.troubles()) == 1

    file.write_text(good)
    run_twice(running)
    assert (web.types()[1:], running.troubles()) == (["service.recovered"], [])


def test_a_settings_file_that_is_caught_while_being_saved_alarms_nobody(running, web):
    file = running.home / FILE_NAME
    good = file.read_text()
    for text in ("", good):
        file.write_text(text)
        running.run_scheduler(seconds=3)
    assert web.calls == []


def test_broken_settings_with_no_good_ones_before_are_refused(home):
    home.mkdir()
    (home / FILE_NAME).write_text("timezone = America")
    with pytest.raises(InputError, match="not valid TOML"):
        load_for_service(home)


@pytest.fixture
def remedied(desk, web):
    desk.submit(*w.urgent_case(), w.modify(w.at(minutes=1), height_m=5))
    desk.run_scheduler(days=2)
    assert desk.case()["status"] == "remedied"
    web.calls.clear()
    return desk


def unmount(file):
    shutil.rmtree(file.parent)


def truncate(file):
    file.write_bytes(file.read_bytes()[:20_000])


@pytest.mark.parametrize("lose", [unmount, truncate])
def test_lost_terrain_is_named_once_and_changes_no_case(remedied, web, lose):
    before = remedied.case()
    lose(remedied.terrain_file)
    run_twice(remedied)
    (alert,) = web.alerts()
    assert alert["type"] == "terrain.failing"
    assert str(remedied.terrain_file) in alert["data"]["lines"][1]
    assert remedied.case() == before

    w.write_flat_terrain(remedied.terrain_file)
    run_twice(remedied)
    assert (web.types()[1:], remedied.troubles()) == (["terrain.recovered"], [])


def test_without_terrain_events_still_decide_a_case_and_only_new_paths_are_unknown(remedied):
    unmount(remedied.terrain_file)
    now = remedied.now.isoformat()
    remedied.submit(w.modify(now, height_m=40))
    case = remedied.case()
    assert (case["status"], case["provisional"], case["remedy"]["max_height_m"] > 9) == (
        "overdue",
        False,
        True,
    )
    remedied.submit(w.tx(station="new", lat=40.6), w.notice("M", interferer="new", at=now))
    assert "interferer.terrain" in remedied.case("M")["missing"]


def test_a_case_that_kept_no_elevations_has_those_of_its_verdict(remedied):
    remedied.sql("UPDATE clocks SET elevations = NULL")
    unmount(remedied.terrain_file)
    run_twice(remedied)
    assert remedied.case()["status"] == "remedied"


def test_coarser_terrain_does_not_stand_in_for_a_file_that_is_gone(desk):
    heights = [[50] * 240] * 120
    w.write_raster(
        desk.home / "terrain" / "coarse.tif", np.array(heights, "int16"), -101, 41, 1 / 120
    )
    desk.submit(*w.urgent_case())
    desk.run_scheduler()
    desk.terrain_file.unlink()
    run_twice(desk)
    assert desk.case()["interferer"]["average_elevation_m"] == w.GROUND_M


def test_terrain_that_is_moved_or_updated_is_no_loss(remedied, web):
    remedied.terrain_file.unlink()
    w.write_flat_terrain(remedied.terrain_file.with_name("newer.tif"), meters=101)
    run_twice(remedied)
    assert web.types(kind="terrain") == []
    assert remedied.case()["interferer"]["average_elevation_m"] == 101


def test_terrain_that_is_accepted_as_lost_is_no_trouble_and_still_changes_no_case(remedied, cli):
    unmount(remedied.terrain_file)
    run_twice(remedied)
    assert cli("accept", "terrain").code == 0
    remedied.now = remedied.entries()[-1].at
    run_twice(remedied)
    assert (remedied.troubles(), remedied.case()["status"]) == ([], "remedied")
