"""Whether a modification takes a station over the boundary limit, or further over."""

import random

import pytest

from rules.boundary import fields
from rules.boundary.changes import find_shift, may_be_worse, modification_shift
from rules.prediction.paths import median_loss_by_frequency
from tests.rules.boundary.surveys import area, facts_of, random_network, surveyor_of
from tests.support import world as w


def shift_after(terrain, change, *others, **tx):
    surveyor = surveyor_of([*w.base(), w.tx(**tx), *others, change], terrain)
    before, after = surveyor.facts.history("tx").states
    return modification_shift(surveyor, before, after)


WEAK = {"sectors": [w.sector(azimuth_deg=90, eirp_dbm=10)]}


@pytest.mark.parametrize(
    ("tx", "change", "words"),
    [
        (WEAK, w.retune(w.at(), eirp_dbm=60), "is now"),
        (WEAK, w.retune(w.at(), eirp_dbm=12), None),
        ({}, w.retune(w.at(), eirp_dbm=61), "rose by 1.0 dB"),
        ({}, w.retune(w.at(), eirp_dbm=60.05), None),
        ({}, w.retune(w.at(), eirp_dbm=61, azimuth_deg=180), None),
        ({}, w.retune(w.at(), channels=["A1"]), "rose by 4.8 dB"),
        ({}, w.retune(w.at(), "b", channels=["G1"], eirp_dbm=63), None),
        ({}, w.modify(w.at(), height_m=60), "rose by"),
        ({}, w.modify(w.at(), height_m=30), None),
        ({}, w.modify(w.at(), **w.east_of_border(-9)), "rose by"),
        ({"sectors": [w.sector(eirp_dbm=...)]}, w.retune(w.at(), eirp_dbm=60), "is now"),
    ],
)
def test_a_shift_is_going_over_or_further_over(flat, tx, change, words):
    shift = shift_after(flat, change, w.rx(), **tx)
    assert (shift is None) == (words is None)
    if shift:
        assert words in shift.text
        assert shift.after.across.area == "East"


def test_no_shift_without_a_neighbor_in_service_or_within_what_it_agreed(flat):
    rise = w.retune(w.at(), eirp_dbm=61)
    assert shift_after(flat, rise) is None
    assert shift_after(flat, rise, w.rx(), w.agree(w.at(), boundary_dbuv_m=90)) is None


@pytest.mark.parametrize(
    "change",
    [
        w.retune(w.at(), eirp_dbm=59),
        w.retune(w.at(), modulation="analog"),
        w.retune(w.at(), removed=True),
        w.retune(w.at(), "mbs", channels=["A4"], eirp_dbm=60),
        w.modify(w.at(), rx_height_m=5),
        w.event("station.retired", station="tx", at=w.at()),
    ],
)
def test_a_change_that_radiates_no_more_needs_no_prediction(change):
    assert not may_be_worse(*facts_of([*w.network(), change]).history("tx").states)


@pytest.mark.parametrize("seed", range(8))
def test_stopping_early_gives_the_shift_that_whole_surveys_do(hills, seed):
    rng = random.Random(seed)
    neighbors = [
        area("North", "east", w.box(-101, 40.5, -99, 41)),
        area("South", "east", w.box(-101, 40, -99, 40.5)),
        w.rx(area="North"),
        w.rx(station="rx2", area="South"),
    ]
    change = w.retune(w.at(), eirp_dbm=rng.uniform(45, 65), azimuth_deg=rng.uniform(0, 360))
    surveyor = surveyor_of([*random_network(seed), *neighbors, change], hills)
    states = surveyor.facts.history("tx").states
    assert modification_shift(surveyor, *states) == find_shift(*map(surveyor.survey, states))


def test_no_path_is_worked_out_twice_for_before_and_after(flat, monkeypatch):
    ends = []

    def noting(terrain, paths, frequencies):
        ends.extend(paths.rx_lat)
        return median_loss_by_frequency(terrain, paths, frequencies)

    monkeypatch.setattr(fields, "median_loss_by_frequency", noting)
    assert shift_after(flat, w.retune(w.at(), eirp_dbm=61), w.rx())
    assert 0 < len(ends) == len(set(ends))
