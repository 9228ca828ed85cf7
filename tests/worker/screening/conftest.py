from functools import partial

import pytest

from models.screening import pairs, summary
from remedyclock.planning.screening import screen_stored
from rules.prediction.levels import predict
from worker.screening import losses, pieces
from worker.watch.network import load_network

approx = partial(pytest.approx, abs=0.011)


def ranked(desk, **wanted):
    with desk.runtime.database.read() as connection:
        return pairs.ranked(connection, pairs.Filter(**wanted), limit=10_000).pairs


def totals(desk):
    with desk.runtime.database.read() as connection:
        return summary.totals(connection)


def assert_as_fresh(desk):
    """The stored pairs, levels and counts are those that `screen` and the model give now."""
    tally = screen_stored(desk.runtime)
    fresh = {(pair.interferer, pair.victim): pair for pair in tally.pairs}
    stored = {(pair.interferer, pair.victim): pair for pair in ranked(desk)}
    assert stored.keys() == fresh.keys()

    facts = load_network(desk.runtime)
    ends = [[facts.history(name).at(desk.now) for name in key] for key in fresh]
    predictions = predict(ends, facts.patterns, desk.runtime.terrain())
    for (key, pair), prediction in zip(fresh.items(), predictions, strict=True):
        assert stored[key].model_dump(include=set(pair._fields)) == approx(pair._asdict())
        for level in ("level_dbm", "level_10_dbm", "free_space_dbm"):
            assert getattr(stored[key], level) == approx(getattr(prediction, level, None))

    expected = tally.summary().to_dict()
    with desk.runtime.database.read() as connection:
        stations = summary.ranked_stations(connection, limit=10_000).stations
        assert summary.unplaced(connection, limit=10_000) == expected.pop("unplaced")
    by_station = {each["station"]: each for each in expected.pop("stations")}
    assert {each.station for each in stations} == by_station.keys()
    over = [pair for pair in stored.values() if pair.over_limit and pair.position == "at_risk"]
    for each in stations:
        figures = by_station[each.station]
        assert each.model_dump(include=set(figures)) == approx(figures)
        assert each.over_limit == sum(pair.interferer == each.station for pair in over)
    assert totals(desk).model_dump(include=set(expected)) == expected
    assert totals(desk).at_risk_over_limit == len(over)


class Work:
    """Which stations were screened, and how many paths were worked out, since the last look."""

    def __init__(self):
        self.stations, self.paths = set(), 0

    def taken(self):
        done = self.stations, self.paths
        self.__init__()
        return done


@pytest.fixture
def work(monkeypatch):
    done = Work()
    screen_slice, with_losses = pieces._PieceRun.screen_slice, losses.with_losses

    def count_stations(run, stations, later):
        done.stations.update(stations)
        screen_slice(run, stations, later)

    def count_paths(links, terrain):
        done.paths += len(links)
        return with_losses(links, terrain)

    monkeypatch.setattr(pieces._PieceRun, "screen_slice", count_stations)
    monkeypatch.setattr(losses, "with_losses", count_paths)
    return done
