import pytest

import rules
from tests.support import world as w
from worker.tracking.replay import Replay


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
    monkeypatch.setattr(rules, "VERSION", "2")
    monkeypatch.setattr("rules.benchmark.BENCHMARK_DIVISOR", 18)
    assert causes(history) == {"rules"}


@pytest.mark.parametrize("replacement", ['"height_m":5.0', '"height_m":"'])
def test_an_altered_event(history, replacement):
    history.sql("DROP TRIGGER events_no_update")
    history.sql(
        "UPDATE events SET body = replace(body, :old, :new)", old='"height_m":40.0', new=replacement
    )
    assert causes(history) == {"tampering"}
