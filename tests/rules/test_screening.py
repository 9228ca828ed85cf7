import random
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.events.parse import parse_events
from models.events.to_facts import build_facts
from models.events.validate import validate_events
from rules.areas import has_doubtful_coordinates
from rules.cases import Notice, decide_case
from rules.network.positions import bearing_and_range
from rules.screening import Screening, find_shifts
from rules.terrain.mosaic import Terrain
from rules.terrain.sources import TerrainSource
from tests.rules.conftest import ZONE
from tests.support import world as w

NOT_A_PAIR = {"same_licensee", "same_area", "not_operating", "not_co_channel", "outside_lbs_ubs"}


def facts_of(events):
    return build_facts(validate_events(parse_events(enumerate(events)), ZONE), ZONE)


@pytest.fixture(scope="module")
def hills(tmp_path_factory):
    rows, cols = np.indices((300, 600))
    heights = (200 + 25 * np.sin(rows / 9) * np.cos(cols / 13)).astype(np.float32)
    heights[140:150, 250:255] = -32768
    return Terrain.index(
        [
            TerrainSource(
                w.write_raster(
                    tmp_path_factory.mktemp("hills") / "a.tif", heights, -101, 41, 1 / 300
                )
            )
        ]
    )


def licenses():
    """Each side has one for A1, and one for A2 and G1 that stops short of the border."""
    for name, holder, geometry, channels in [
        ("West-1", "ours", w.box(-101, 40, -100, 41), ["A1"]),
        ("West-2", "north", w.box(-101, 40, -100.15, 41), ["A2", "G1"]),
        ("East-1", "east", w.box(-100, 40, -99, 41), ["A1"]),
        ("East-2", "east", w.box(-99.8, 40, -99, 41), ["A2", "G1"]),
    ]:
        yield w.event(
            "area.defined", area=name, licensee=holder, geometry=geometry, channels=channels
        )


def random_areas(pick, side, other_side):
    """Some leave a channel uncovered, are not on file, or put the station far outside them."""
    both = [f"{side}-1", f"{side}-2"]
    return pick.choice(
        [
            *[{"area": ..., "areas": both}] * 4,
            {"area": ..., "areas": [f"{side}-2", side]},
            {"area": ..., "areas": [f"{side}-2"]},
            {"area": ..., "areas": [f"{side}-1", f"{other_side}-2"]},
            {"area": ..., "areas": [f"{side}-1", "Nowhere"]},
            {"area": side},
            {"area": other_side},
        ]
    )


def random_network(seed, by_channel):
    pick = random.Random(seed)

    def sector(name):
        channels = pick.choice([["A1"], ["A1", "A2"], ["A2", "G1"], ["A4"]])
        return w.sector(
            name,
            channels=channels,
            azimuth_deg=pick.uniform(0, 360),
            height_m=pick.choice([..., ..., 8, 70]),
        )

    yield from w.base()
    yield from licenses()
    yield w.agree("2020-01-01", window_hours=100, stations=[f"s{number}" for number in range(5)])
    for number in range(14):
        east, name = pick.random() < 0.5, f"s{number}"
        areas = {"area": pick.choice(["East"] * 9 + [...]) if east else "West"}
        if by_channel:
            areas = random_areas(pick, *(("East", "West") if east else ("West", "East")))
        yield w.tx(
            station=name,
            licensee=pick.choice(["east", "east", "ours", "north"]) if east else "ours",
            **areas,
            lat=pick.uniform(40.1, 40.9),
            lon=-100 + pick.uniform(-0.02, 0.6) * (1 if east else -1),
            height_m=pick.choice([5, 20, 60, 90, ...]),
            ground_m=pick.choice([..., ..., 210]),
            rx_height_m=pick.choice([..., 3]),
            commenced=pick.choice(["2015-01-01", "2019-01-01", "2022-01-01", ...]),
            sectors=[sector("a"), sector("b")],
        )
        change = pick.choice(
            [
                {"eirp_dbm": 62},
                {"eirp_dbm": 50},
                {"azimuth_deg": 90},
                {"downtilt_deg": 3},
                {"eirp_dbm": None},
            ]
        )
        yield w.retune(
            pick.choice(["2018-01-01", "2022-01-01", "2027-01-01"]), station=name, **change
        )
        if pick.random() < 0.1:
            yield w.event("station.retired", station=name, at="2025-01-01")


def clearing_height(case):
    """The height that would end the duty in every group that surely has one, or else None."""
    interferer, victim = case.interferer, case.victim
    heights = []
    for group in case.by_channel:
        figures = (group.interferer_benchmark_m, group.victim_benchmark_m)
        if not group.reasons and None not in (*figures, interferer.haae_m, victim.haae_m):
            heights.append(interferer.height_m - interferer.haae_m + group.interferer_benchmark_m)
    return min(heights, default=None)


@pytest.mark.parametrize("by_channel", [False, True])
@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_screening_agrees_with_the_case_decision_on_every_pair(
    hills, monkeypatch, by_channel, seed
):
    facts = facts_of(list(random_network(seed, by_channel)))
    pairs, undecided, exposed = set(), set(), {}
    for names in permutations(facts.stations, 2):
        notice = Notice("N", w.RECEIVED, False, *names, level_dbm=-50)
        case = decide_case(notice, facts, hills, w.RECEIVED, ZONE)
        stations = [facts.history(name).at(w.RECEIVED) for name in names]
        _, meters = bearing_and_range(*(station.position for station in stations))
        if meters > 60_000 or "ours" not in (case.interferer.licensee, case.victim.licensee):
            continue
        if all(NOT_A_PAIR.intersection(group.reasons) for group in case.by_channel):
            continue
        pairs.add(names)
        if any(has_doubtful_coordinates(station, facts, w.RECEIVED) for station in stations):
            undecided.add(names)
        elif clearing_height(case) is not None:
            exposed[names] = (case.window, pytest.approx(clearing_height(case), abs=0.021))
        elif case.running:
            undecided.add(names)

    monkeypatch.setattr("rules.screening.pairs.PAIRS_IN_BATCH", 20)
    batches = list(Screening(facts, hills, w.RECEIVED, ZONE, within_km=60).batches())
    listed = [
        ((batch.network.names[own], batch.network.names[other]), is_undecided)
        for batch in batches
        for own, other, is_undecided in zip(
            batch.interferer, batch.victim, batch.undecided, strict=True
        )
    ]
    assert sorted(names for names, _ in listed) == sorted(pairs)
    assert {names for names, is_undecided in listed if is_undecided} == undecided
    found = (pair for batch in batches for pair in batch.exposed_pairs())
    assert {pair[:2]: (pair.window, pair.max_height_m) for pair in found} == exposed


def test_an_empty_network_has_no_pairs(flat):
    assert [
        len(batch) for batch in Screening(facts_of([]), flat, w.RECEIVED, ZONE, 80).batches()
    ] == [0]


@pytest.mark.parametrize(
    ("before", "change", "codes"),
    [
        ({}, w.retune(w.at(), eirp_dbm=61), ["window_shortened"]),
        ({}, w.retune(w.at(), eirp_dbm=59), []),
        ({"commenced": "2024-01-01"}, w.retune(w.at(), eirp_dbm=61), []),
        ({"height_m": 9}, w.modify(w.at(), height_m=10), ["exposed", "protection_lost"]),
        ({"height_m": 9}, w.modify(w.at(), height_m=9.9), []),
        ({"sectors": [w.sector(channels=["G1"])]}, w.retune(w.at(), channels=["A1"]), ["exposed"]),
        ({"rx_height_m": 9}, w.modify(w.at(), rx_height_m=10), ["protection_lost"]),
        ({}, w.modify(w.at(), "rx", height_m=50), ["benchmark_crossed"]),
    ],
)
def test_shifts(flat, monkeypatch, before, change, codes):
    monkeypatch.setattr("rules.screening.shifts.PAIRS_IN_BATCH", 1)
    events = w.network(**before)
    states = (
        Screening(facts_of(each), flat, w.RECEIVED, ZONE, 80)
        for each in (events, [*events, change])
    )
    assert [shift.code for shift in find_shifts(*states, ["tx", "rx"])] == codes


def screened(terrain, events):
    return Screening(facts_of(events), terrain, w.RECEIVED, ZONE, 80).pairs(["tx"])


def test_a_pair_is_undecided_while_a_stations_spectrum_is_unknown(flat):
    pairs = screened(flat, w.network(sectors=...))
    assert not pairs.exposed.any()
    assert pairs.undecided.any()


def test_two_stations_on_one_spot_have_no_radial_and_so_no_margins(flat):
    pairs = screened(flat, w.network(**w.east_of_border(29)))
    assert len(pairs) == 2
    assert np.isnan([pairs.interferer_margin, pairs.victim_margin]).all()


@pytest.mark.parametrize(("stations", "waived"), [(["tx", "rx"], True), (["tx", "other"], False)])
def test_an_exposed_pair_says_whether_it_is_waived(flat, stations, waived):
    events = [*w.network(), w.agree("2020-01-01", waives=True, stations=stations)]
    (pair,) = screened(flat, events).exposed_pairs()
    assert pair.waived is waived


def test_a_pair_is_exposed_if_any_group_is_with_the_figures_of_the_worst(flat):
    (pair,) = screened(flat, w.licensed_network({"height_m": 70})).exposed_pairs()
    assert (pair.interferer, pair.max_height_m) == ("tx", pytest.approx(9.9, abs=0.1))


def test_doubtful_coordinates_leave_a_pair_undecided_until_they_are_confirmed(flat):
    events = [*w.base(), w.tx(), far_out := w.rx(lat=41.1, ground_m=100, height_m=900)]
    assert screened(flat, events).undecided.all()
    assert not screened(flat, [*events, w.confirm(far_out)]).network.doubtful.any()


@pytest.mark.parametrize(
    ("before", "change", "expected"),
    [
        # The benchmark of `tx` is 9.9 m on the A channels, and 64 m on B1.
        (
            {"height_m": 9, "rx_height_m": 5},
            {"height_m": 10},
            [("exposed", "above its benchmark.")],
        ),
        ({"rx_height_m": 9}, {"rx_height_m": 10}, [("protection_lost", "on A1, A2 and A3.")]),
        ({"rx_height_m": 10}, {"rx_height_m": 70}, [("protection_lost", "on B1.")]),
        ({"rx_height_m": 5}, {"height_m": 70}, []),
        ({"areas": ["West-B"]}, {"areas": ["West-A", "West-B"]}, [("exposed", "benchmark.")]),
    ],
)
def test_shifts_are_found_channel_by_channel(flat, before, change, expected):
    events = w.licensed_network(before)
    old = Screening(facts_of(events), flat, w.RECEIVED, ZONE, 80)
    new = Screening(facts_of([*events, w.modify(w.at(), **change)]), flat, w.RECEIVED, ZONE, 80)
    shifts = list(find_shifts(old, new, ["tx"]))
    assert [shift.code for shift in shifts] == [code for code, _ in expected]
    for shift, (_, ending) in zip(shifts, expected, strict=True):
        assert shift.text.endswith(ending)
