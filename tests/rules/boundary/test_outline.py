"""Where the boundary runs, who lies across it, and which limit binds toward them."""

import random
from itertools import pairwise

import numpy as np
import pytest
import shapely

from rules.boundary.outline import Outline
from rules.boundary.report import stretches
from rules.network.geometry import GEOD, Boundary
from rules.network.positions import Position
from tests.rules.boundary.surveys import area, state, surveyor_of
from tests.support import world as w

KM_IN_DEGREES = 1 / 84.75
# `tx` stands 5 km west of the edge of `Home`. The border with East is 13 km away.
EDGE = w.east_of_border(-8)["lon"]


def two_areas(holder="ours", gap_km=0.0, **strip):
    return [
        *w.base()[:2],
        w.base()[3],
        area("Home", "ours", w.box(-101, 40, EDGE, 41)),
        area("Strip", holder, w.box(EDGE + gap_km * KM_IN_DEGREES, 40, -100, 41), **strip),
        w.tx(area="Home"),
    ]


def in_strip(**fields):
    return w.tx(**{"station": "other", "area": "Strip", **w.east_of_border(-4), **fields})


@pytest.mark.parametrize(
    ("events", "distance_km"),
    [
        (two_areas(), 13),
        (two_areas(gap_km=-0.05), 13),
        (two_areas(gap_km=0.00001), 13),
        (two_areas(gap_km=0.19), 13),
        (two_areas(gap_km=0.21), 5),
        (two_areas("east"), 5),
        (two_areas(channels=w.CHANNELS), 13),
        (two_areas(channels=["A1", "A3"]), 5),
        (two_areas(at=w.at(days=1)), 5),
        # A lease counts on the channels that it is used on, for as long as it is.
        ([*two_areas("east"), in_strip()], 13),
        ([*two_areas("east"), in_strip(sectors=[w.sector(channels=["A1"])])], 5),
        ([*two_areas("east"), in_strip(sectors=...)], 5),
        (
            [
                *two_areas("east"),
                in_strip(),
                w.event("station.retired", station="other", at=w.at()),
            ],
            5,
        ),
    ],
)
def test_a_border_between_ones_own_areas_is_no_boundary(check, events, distance_km):
    assert check(*events).distance_km == pytest.approx(distance_km, abs=0.02)


def test_a_lease_that_moves_the_boundary_is_named(check):
    assert check(*two_areas()).leased_areas == []
    leased = check(*two_areas("east"), in_strip())
    assert leased.leased_areas == ["Strip"]
    assert "Our side takes in Strip" in leased.text


def test_each_channel_has_the_outline_and_the_neighbor_of_its_own_licenses(check):
    licenses = [
        area("A", "ours", w.box(-101, 40, -100, 41), channels=w.CHANNELS),
        area("B", "lessor", w.box(-101, 40, EDGE, 41), channels=["B1"]),
        area("Their A", "east", w.box(-100, 40, -99, 41), channels=w.CHANNELS),
        area("Their B", "east", w.box(EDGE, 40, -99, 41), channels=["B1"]),
    ]
    sectors = [w.sector(channels=["A3", "B1"])]
    tx = w.tx(area=..., areas=["A", "B"], sectors=sectors)
    result = check(*w.base()[:2], *licenses, tx, w.rx(area="Their A"))
    assert (result.channel, round(result.distance_km)) == ("B1", 5)
    assert (result.across.area, result.across.in_service) == ("Their B", False)
    binding = result.binding
    assert (binding.channel, round(binding.distance_km), binding.across.area) == (
        "A3",
        13,
        "Their A",
    )
    assert f"binds toward Their A (east), where a cut of {binding.cut_db} dB" in result.text


def test_a_hole_is_boundary_too(check):
    hole = w.box(EDGE, 40.49, EDGE + 0.01, 40.51)
    holed = w.box(-101, 40, -100, 41)
    holed["coordinates"] += hole["coordinates"]
    areas = [area("West", "ours", holed), area("School", "east", hole)]
    result = check(*w.base()[:2], *areas, w.tx())
    assert (round(result.distance_km), result.across.area) == (5, "School")


@pytest.mark.parametrize(
    ("others", "in_service"),
    [
        ([], False),
        ([w.rx()], True),
        ([w.rx(sectors=...)], True),
        ([w.rx(licensee="lessee")], True),
        ([w.rx(area=...)], True),
        ([w.rx(area=..., lat=45)], False),
        ([w.rx(area="Elsewhere")], False),
        ([w.rx(sectors=[w.sector(channels=["G1"])])], False),
        ([w.rx(), w.event("station.retired", station="rx", at=w.at())], False),
    ],
)
def test_the_limit_binds_only_toward_a_co_channel_neighbor_in_service(check, others, in_service):
    result = check(*w.base(), w.tx(), *others)
    assert (result.status, result.across.area) == ("over", "East")
    assert (result.across.in_service, bool(result.binding)) == (in_service, in_service)


@pytest.mark.parametrize(
    ("gap_km", "channels", "across"), [(0.15, ..., True), (0.3, ..., False), (0, ["G1"], False)]
)
def test_who_lies_across(check, gap_km, channels, across):
    east = area(
        "East", "east", w.box(-100 + gap_km * KM_IN_DEGREES, 40, -99, 41), channels=channels
    )
    assert bool(check(*w.base()[:3], east, w.tx()).across) == across


def test_of_two_areas_across_the_one_in_service_counts(check):
    overlay = area("An overlay", "other", w.box(-102, 39, -98, 42))
    assert check(*w.network(), overlay).across.area == "East"


@pytest.mark.parametrize(
    ("terms", "limit"),
    [
        ({"boundary_dbuv_m": 50}, 50),
        ({"boundary_dbuv_m": 50, "excuses": "ours", "stations": ["tx", "rx"]}, 50),
        ({"boundary_dbuv_m": 50, "excuses": "east"}, 47),
        ({"boundary_dbuv_m": 50, "stations": ["other", "rx"]}, 47),
        ({"boundary_dbuv_m": 50, "until": w.at(hours=-1)}, 47),
        ({"boundary_dbuv_m": 50, "licensees": ["ours", "other"]}, 47),
        ({"waives": True}, 47),
    ],
)
def test_only_an_agreed_field_strength_moves_the_limit(check, terms, limit):
    result = check(*w.network(), w.agree(w.at(days=-1), **terms))
    assert result.binding.excess_db == pytest.approx(result.field_dbuv_m - limit, abs=0.002)
    assert result.excess_db == pytest.approx(result.field_dbuv_m - 47, abs=0.002)


def test_an_agreed_limit_may_end_the_binding_or_be_stricter(check):
    lenient = check(*w.network(), w.agree(w.at(), boundary_dbuv_m=90))
    assert (lenient.status, lenient.binding) == ("over", None)
    strict = check(*w.network(), w.agree(w.at(), boundary_dbuv_m=10), clutter_db=40)
    assert (strict.status, strict.binding.across.limit_dbuv_m) == ("within", 10)


def jagged(rng, lon):
    lats = np.linspace(40.3, 40.7, 150)
    return [[lon + rng.uniform(-4e-4, 4e-4), lat] for lat in lats]


@pytest.mark.parametrize("seed", range(3))
def test_points_are_250_m_apart_all_round_and_never_on_a_ragged_inner_border(seed):
    rng = random.Random(seed)
    west = [[-100.3, 40.7], [-100.3, 40.3], *jagged(rng, -100)]
    east = [[-99.7, 40.7], [-99.7, 40.3], *jagged(rng, -100)]
    areas = [
        Boundary({"type": "Polygon", "coordinates": [[*ring, ring[0]]]}) for ring in (west, east)
    ]
    points = Outline(areas).points_near(Position(40.5, -100.1), 80)

    frame = shapely.box(-100.3, 40.3, -99.7, 40.7).boundary
    assert shapely.distance(frame, shapely.points(points.lons, points.lats)).max() < 0.001
    steps_m = GEOD.line_lengths(points.lons, points.lats)
    assert points.joined[:-1].all()
    assert steps_m.max() <= 250
    assert steps_m.sum() == pytest.approx(GEOD.geometry_length(frame), rel=0.005)


def test_a_corner_is_a_test_point():
    shape = shapely.box(-101, 40, -100, 41) - shapely.box(-100.1234, 40.5678, -100, 41)
    points = Outline([Boundary(shape.__geo_interface__)]).points_near(Position(40.4, -100.01), 30)
    assert np.hypot(points.lons + 100.1234, points.lats - 40.5678).min() < 1e-9


def test_a_narrow_inlet_in_one_area_stays_boundary():
    inlet = shapely.box(-100.1, 40.5, -100, 40.501)
    shapes = [shapely.box(-101, 40, -100, 41) - inlet, shapely.box(-102, 40, -101, 41)]
    outline = Outline(Boundary(shape.__geo_interface__) for shape in shapes)
    assert outline.points_near(Position(40.5, -100.11), 15).distances_m.min() < 900


def test_stretches_end_where_the_neighbor_changes(flat):
    areas = [area("East", "east", w.box(-100, 40, -99, 40.45))]
    surveyor = surveyor_of([*w.base()[:3], *areas, w.tx(), w.rx(lat=40.2)], flat)
    found = sorted(stretches(surveyor.survey(state(surveyor))), key=lambda each: each.excess_db)
    assert [(each.area, each.binds) for each in found] == [("East", True), (None, False)]
    for stretch in found:
        assert all(GEOD.inv(*one, *other)[2] <= 250 for one, other in pairwise(stretch.line))
