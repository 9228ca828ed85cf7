import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely.geometry import shape

from rules.network.geometry import GEOD, Boundary, radial_points
from rules.network.positions import Position
from rules.network.shapes import shape_of
from rules.network.spectrum import BAND, CHANNELS, Spectrum, span
from tests.support import world as w


def brute_force_km(ring, site):
    steps = np.linspace(0, 1, 4001)[:, None, None]
    points = ((1 - steps) * np.array(ring[:-1]) + steps * np.array(ring[1:])).reshape(-1, 2)
    return GEOD.inv(*np.broadcast_arrays(site.lon, site.lat, *points.T))[2].min() / 1000


@given(st.floats(20, 65), st.floats(-160, -66), st.integers(0, 999))
def test_distance_agrees_with_walking_the_boundary(lat, lon, seed):
    generator = np.random.default_rng(seed)
    angles, radii = np.linspace(0, 2 * np.pi, 9)[:-1], generator.uniform(0.2, 0.9, 8)
    ring = np.column_stack([lon + radii * np.cos(angles), lat + radii * np.sin(angles)]).tolist()
    ring.append(ring[0])
    angle = generator.uniform(0, 2 * np.pi)
    site = Position(lat + 1.2 * np.sin(angle), lon + 1.2 * np.cos(angle))
    distance = Boundary({"type": "Polygon", "coordinates": [ring]}).distance_km(site)
    assert distance == pytest.approx(brute_force_km(ring, site), abs=0.001)


def test_holes_and_far_parts_are_boundary_and_inside_is_unknown():
    holed = [*w.box(-78, 38, -74, 42)["coordinates"], *w.box(-77, 39, -75, 41)["coordinates"]]
    boundary = Boundary(
        {"type": "MultiPolygon", "coordinates": [holed, w.box(-71, 39, -70, 41)["coordinates"]]}
    )
    assert boundary.distance_km(Position(40, -76.9)) == pytest.approx(8.539, abs=0.002)
    assert boundary.nearest(Position(40, -71.1)) == pytest.approx((40, -71), abs=0.001)
    assert boundary.distance_km(Position(40, -77.5)) is None


@given(
    st.floats(-70, 72), st.sampled_from([-179.99, -121.5, -70, 144.7, 179.99]), st.floats(0, 360)
)
def test_a_radial_is_within_millimeters_of_the_geodesic(lat, lon, bearing):
    lats, lons = radial_points(np.array([lat]), np.array([lon]), np.array([bearing]))
    exact_lons, exact_lats, _ = GEOD.fwd(
        *np.broadcast_arrays(lon, lat, bearing, np.linspace(3000, 16000, 50))
    )
    assert GEOD.inv(lons[0], lats[0], exact_lons, exact_lats)[2].max() < (
        0.002 if abs(lat) < 50 else 0.01
    )


def test_the_channels_fill_the_band_without_overlap():
    assert Spectrum.of(part for channel in CHANNELS.values() for part in channel) == BAND
    assert sum(channel.width_mhz for channel in CHANNELS.values()) == pytest.approx(194)
    assert (CHANNELS["E4"], CHANNELS["H1"]) == (span(2608, 2614), span(2657, 2662.5))


SHELL = [[0, 0], [9, 0], [9, 9], [0, 9], [0, 0]]
HOLE = [[1, 1], [2, 1], [2, 2.5], [1, 1]]


@pytest.mark.parametrize(
    ("kind", "coordinates"),
    [
        ("Polygon", []),
        ("Polygon", [SHELL, HOLE]),
        ("Polygon", [[[*position, 5] for position in SHELL], HOLE]),
        ("MultiPolygon", [[]]),
        ("MultiPolygon", [[SHELL, HOLE], [[[x + 20, y] for x, y in SHELL]]]),
    ],
)
def test_an_area_has_the_shape_that_shapely_would_give_it(kind, coordinates):
    geojson = {"type": kind, "coordinates": coordinates}
    assert shape_of(geojson).wkb == shape(geojson).wkb
