import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import rules
from tests.support import world as w
from worker.alerts.acknowledging import acknowledge
from worker.tracking.replay import Replay

FIRST_RELEASE = Path(__file__).parents[2] / "compatibility/homes/0001"


@pytest.fixture
def history(desk):
    desk.submit(*w.base(), w.tx(), w.notice(at="2026-06-01"))
    desk.submit(w.rx())
    desk.submit(increase := w.retune("2025-01-01", eirp_dbm=63))
    desk.advance(days=2)
    desk.submit(w.void(increase))
    return desk


def causes(desk):
    return {difference.cause for difference in Replay(desk.runtime).differences()}


@pytest.mark.on_both_databases
def test_every_decision_replays_from_what_was_known_then(history):
    replay = Replay(history.runtime)
    assert list(replay.differences()) == []
    assert replay.replayed == 5


def test_more_terrain_a_renamed_file_and_another_zone_are_no_difference(history):
    history.terrain_file.rename(history.terrain_file.with_name("renamed.tif"))
    w.write_flat_terrain(history.terrain_file.with_name("a-new.tif"), meters=5)
    history.configure(timezone="Asia/Tokyo")
    replay = Replay(history.runtime)
    assert (list(replay.differences()), replay.other_zones) == ([], {w.ZONE})


def test_a_changed_terrain_file(history):
    w.write_flat_terrain(history.terrain_file, meters=101)
    assert causes(history) == {"terrain"}


def test_a_changed_setting(history):
    history.configure(terrain=[{"path": "terrain", "unit": "ft"}])
    assert causes(history) == {"setting"}


def test_changed_rules(history, monkeypatch):
    monkeypatch.setattr(rules, "VERSION", "next")
    monkeypatch.setattr("rules.benchmark.BENCHMARK_DIVISOR", 18)
    assert causes(history) == {"rules"}


@pytest.mark.parametrize("replacement", ['"height_m":5.0', '"height_m":"'])
def test_an_altered_event(history, replacement):
    history.sql("DROP TRIGGER events_no_update")
    history.sql(
        "UPDATE events SET body = replace(body, :old, :new)", old='"height_m":40.0', new=replacement
    )
    assert causes(history) == {"tampering"}


@pytest.fixture
def first_release(home):
    """The home that the first release wrote. Returns a function that alters its rows."""
    shutil.copytree(FIRST_RELEASE, home)
    with closing(sqlite3.connect(home / "remedyclock.db")) as database:
        database.executescript((home / "remedyclock.sql").read_text(encoding="utf-8"))

    def alter(table, column, old, new):
        with closing(sqlite3.connect(home / "remedyclock.db")) as database, database:
            database.execute(f"DROP TRIGGER {table}_no_update")
            statement = f"UPDATE {table} SET {column} = replace({column}, ?1, ?2)"
            assert database.execute(f"{statement} WHERE instr({column}, ?1)", (old, new)).rowcount

    return alter


def test_the_first_releases_decisions_come_out_the_same(first_release, cli):
    replay = cli("audit", "replay", "--json").json
    assert replay["replayed"] > 10
    assert replay["differences"] == []


@pytest.mark.parametrize(
    "alteration",
    [
        ("events", "body", '"height_m":40.0', '"height_m":5.0'),
        # Making a fact doubtful must not pass the alteration off as a change of rules.
        ("events", "body", '"level_dbm":-95.0', '"level_dbm":-195.0'),
        ("audit", "line", '"window":"90d"', '"window":"24h"'),
        ("audit", "line", '"flags":[]', '"flags":[{"code":"moved","text":""}]'),
    ],
)
def test_altering_the_first_releases_record_is_tampering(first_release, cli, alteration):
    first_release(*alteration)
    differences = cli("audit", "replay", "--json").json["differences"]
    assert {difference["cause"] for difference in differences} == {"tampering"}


def test_the_first_releases_prose_may_differ(first_release, cli):
    first_release("audit", "line", "The fix is due by", "Fix it by")
    assert cli("audit", "replay", "--json").json["differences"] == []


def test_a_decision_from_before_its_fact_was_doubted_differs_by_the_rules(desk, monkeypatch):
    with monkeypatch.context() as first_release:
        first_release.setattr(rules, "VERSION", "1")
        first_release.setattr("rules.doubts._find_doubts", lambda *_: [])
        desk.submit(*w.network(), w.notice("slip", level_dbm=-195), w.notice("sound"))
    differences = list(Replay(desk.runtime).differences())
    assert [(each.subject, each.cause) for each in differences] == [("case:slip", "rules")]


def test_new_wording_is_no_difference_and_alerts_nobody(desk, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr("rules.cases.explanation.describe_level", lambda *_: "a level")
        earlier.setattr("rules.cases.remedy._source_of_cut", lambda _: "Just do it.")
        earlier.setattr("rules.doubts._consequence", lambda *_: "Who knows.")
        notices = [w.notice(), w.notice("slip", level_dbm=-195), w.notice("weak", level_dbm=-110)]
        desk.submit(*w.network(), *notices)
    acknowledge(desk.runtime, "case:weak", "the engineer", None)
    assert causes(desk) == set()

    alerts = desk.entries(kind="alert")
    desk.submit(w.event("licensee.defined", licensee="east", name="East Wireless"))
    assert "Just do it." not in desk.case()["advice"]
    assert desk.entries(kind="alert") == alerts
    assert desk.case("weak")["acknowledgement"]
