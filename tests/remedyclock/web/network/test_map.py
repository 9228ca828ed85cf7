"""The map's routes. The usual view is 800 by 600 pixels, with the border down its middle."""

import math
import random
import re
from datetime import timedelta

import pytest
import shapely
from shapely.geometry import mapping

from models.screening.stretches import Stretch, replace_stretches
from remedyclock.maps import risks
from tests.remedyclock.web.conftest import link_to, words
from tests.support import world as w

VIEW = {"lat": 40.5, "lon": -100, "zoom": 9, "width": 800, "height": 600}
TX = w.east_of_border(-13)
RX = w.east_of_border(29)
BORDER = {"lat": 40.45, "lon": -100}
ALONG_BORDER = [[-100, 40.4], [-100, 40.6]]


def pixel(lat, lon, view=VIEW):
    """Web Mercator, by the textbook's formula."""

    def north(degrees):
        return math.log(math.tan(math.pi / 4 + math.radians(degrees) / 2))

    radius = 256 * 2 ** view["zoom"] / (2 * math.pi)
    x = view["width"] / 2 + radius * math.radians(lon - view["lon"])
    y = view["height"] / 2 - radius * (north(lat) - north(view["lat"]))
    return x, y


def drawn(user, **view):
    """The path data of each style."""
    answer = user.get("/map/drawing", params=VIEW | view)
    assert answer.status_code == 200
    return dict(re.findall(r'<path class="([^"]+)" d="([^"]+)"', answer.text))


def lines(path):
    for line in path.split("M")[1:]:
        numbers = [float(number) for number in line.split()]
        yield list(zip(numbers[::2], numbers[1::2], strict=True))


def click(user, place, **view):
    x, y = pixel(**place, view=VIEW | view)
    return user.get("/map/details", params=VIEW | view | {"x": x, "y": y})


def bounds(page):
    return [float(each) for each in re.search(r'data-bounds="([^"]+)"', page.text)[1].split(",")]


def store_stretch(desk, station="tx", excess_db=6.21, binds=True, line=ALONG_BORDER):
    with desk.runtime.database.write() as transaction:
        stretch = Stretch(station, "A1", excess_db, "East", "east", binds, line)
        replace_stretches(transaction, station, [stretch])


@pytest.fixture
def user(console):
    return console("viewer")


def test_an_empty_map_says_what_to_do(console, desk):
    assert link_to(console().get("/map"), "Import areas") == "/import?kind=areas"
    viewer = console("viewer")
    assert "Ask a member of staff" in viewer.get("/map").text
    desk.store(w.tx(lat=..., lon=...))
    start = viewer.get("/map/start")
    assert "Left out for want of coordinates: tx" in words(start)
    assert "No licensee is marked as ours" in start.text
    assert "data-bounds" not in start.text
    assert drawn(viewer, channel="A1") == {}


@pytest.mark.on_both_databases
def test_ours_and_neighbors_are_drawn_apart_and_in_their_places(user, desk):
    desk.store(*w.network())
    paths = drawn(user, zoom=8)
    assert set(paths) == {"our-area", "their-area", "our-station", "their-station"}
    (ring,) = lines(paths["our-area"])
    view = VIEW | {"zoom": 8}
    corners = (*pixel(41, -101, view), *pixel(40, -100, view))
    assert shapely.Polygon(ring).bounds == pytest.approx(corners, abs=0.1)
    assert bounds(user.get("/map/start")) == pytest.approx([-101, 40, -100, 41])

    ours = click(user, TX)
    assert "tx Ours ours · 40 m · 2502–2518.5 MHz In West" in words(ours)
    assert (link_to(ours, "tx"), link_to(ours, "West")) == ("/stations/tx", "/areas/West")
    assert "Ours" not in words(click(user, RX))
    assert words(click(user, {"lat": 41.05, "lon": -100})) == "Nothing is drawn here."


def test_an_area_that_we_only_operate_in_is_leased(user, desk):
    desk.store(*w.network(area="East"))
    assert {"our-area", "leased-area"} == {style for style in drawn(user) if "area" in style}
    assert "East Leased by us" in words(click(user, RX))


def test_the_map_follows_changes_corrections_and_the_clock(user, desk):
    def stations_at(place):
        return re.findall(r'<strong><a href="/stations/(\w+)"', click(user, place).text)

    desk.store(*w.network())
    assert stations_at(TX) == ["tx"]
    move = w.modify(w.at(minutes=4), **RX)
    desk.store(move)
    assert stations_at(TX) == ["tx"]
    desk.now += timedelta(minutes=5)
    assert (stations_at(TX), stations_at(RX)) == ([], ["rx", "tx"])
    desk.store(w.void(move), w.event("station.retired", station="rx", at=w.at()))
    assert (stations_at(TX), stations_at(RX)) == (["tx"], [])
    desk.store(
        w.event("licensee.defined", licensee="ours", supersedes="ours"), w.void({"id": "East"})
    )
    assert set(drawn(user)) == {"their-area", "their-station"}
    assert "East" not in words(click(user, RX))


def test_a_channel_leaves_out_only_what_is_known_not_to_use_it(user, desk):
    unknown = w.rx(station="unknown", sectors=...)
    desk.store(*w.licensed_network(), unknown)
    assert "2 stations rx" in words(click(user, RX, channel="B1"))
    assert re.findall(r"(East\S*) Held", words(click(user, RX, channel="B1"))) == ["East", "East-B"]
    assert words(click(user, RX, channel="G1")).startswith("Station unknown")
    assert "our-station" not in drawn(user, channel="G1")


def test_a_hidden_layer_is_neither_drawn_nor_found(user, desk):
    desk.store(*w.network())
    store_stretch(desk)
    hide = ["areas", "neighbors", "stretches"]
    assert set(drawn(user, hide=hide)) == {"our-station"}
    assert "Nothing" in click(user, RX, hide=hide).text
    assert ">tx</text>" in user.get("/map/drawing", params=VIEW).text
    assert "<text" not in user.get("/map/drawing", params=VIEW | {"hide": "names"}).text


@pytest.mark.parametrize("zoom", [3, 6.5, 9])
def test_crowded_stations_share_marks_and_none_is_lost(user, desk, zoom):
    pick = random.Random(zoom)
    places = [(pick.uniform(40.4, 40.6), pick.uniform(-100.2, -100)) for _ in range(60)]
    desk.store(*w.base(), *(w.tx(station=f"{p}", lat=p[0], lon=p[1]) for p in places))
    assert drawn(user, zoom=zoom)["our-station"].count("M") < 30
    scene = risks.load_scene(desk.runtime, risks.Viewport(**VIEW | {"zoom": zoom}), risks.Choices())
    assert sorted(number for mark in scene.marks for number in mark.sites) == list(range(60))
    for mark in scene.marks:
        for number in mark.sites:
            place = pixel(*scene.atlas.sites[number].position, VIEW | {"zoom": zoom})
            assert math.dist(place, (mark.x, mark.y)) < 18 * math.sqrt(2)


@pytest.mark.parametrize("zoom", [4, 8, 12, 15])
def test_a_detailed_outline_is_true_to_a_pixel_in_few_points(user, desk, zoom):
    circle = shapely.Point(-100.3, 40.5).buffer(0.3, quad_segs=2_500)
    desk.store(w.event("area.defined", area="round", licensee="east", geometry=mapping(circle)))
    (ring,) = lines(drawn(user, zoom=zoom)["their-area"])
    assert len(ring) < 200
    true_points = [pixel(lat, lon, VIEW | {"zoom": zoom}) for lon, lat in circle.exterior.coords]
    visible = shapely.MultiPoint(true_points) & shapely.box(0, 0, 800, 600)
    assert shapely.distance(shapely.get_parts(visible), shapely.LineString(ring)).max() < 1.5


def test_stretches_are_drawn_by_whether_the_limit_binds(user, desk, monkeypatch):
    desk.store(*w.network(), w.tx(station="other"))
    store_stretch(desk)
    store_stretch(desk, "other", 2, binds=False)
    (line,) = lines(drawn(user)["binding-stretch"])
    assert [*line[0], *line[1]] == pytest.approx([*pixel(40.4, -100), *pixel(40.6, -100)], abs=0.1)
    details = click(user, BORDER)
    assert "tx is up to 6.3 dB over, on A1 Toward East , of east. The limit binds" in words(details)
    assert link_to(details, "other") == "/stations/other#boundary"
    assert "over" not in words(click(user, RX))
    assert {"stretch", "binding-stretch"} & set(drawn(user, station="other")) == {"stretch"}
    assert "stretch" not in drawn(user, channel="G1")

    monkeypatch.setattr(risks, "MOST_STRETCHES", 1)
    assert "stretch" not in drawn(user)
    assert "Only the worst of the boundary" in user.get("/map/drawing", params=VIEW).text


def test_exposed_pairs_are_arrows_toward_the_victim(user, desk):
    desk.store(*w.network())
    assert "Screening is behind" in user.get("/map/drawing", params=VIEW).text
    desk.screen()
    assert "Screening is behind" in user.get("/map/drawing", params=VIEW).text
    assert "Boundaries that wait to be checked: 1" in words(user.get("/map/start"))
    desk.check_boundaries()
    assert "binding-stretch" in drawn(user)
    assert "Screening is behind" not in user.get("/map/drawing", params=VIEW).text
    line, (barb, tip, _) = lines(drawn(user)["over-pair"])
    assert [*line[0], *line[1]] == pytest.approx([*pixel(**TX), *pixel(**RX)], abs=0.1)
    assert barb[0] < tip[0]

    details = click(user, w.east_of_border(15))
    assert "tx into rx Over We are at risk · 90 days · 42.0 km Predicted" in words(details)
    assert link_to(details, "See it in screening") == "/screening?station=tx"
    assert link_to(details, "Show only this pair") == "/map?station=tx&victim=rx"
    assert "tx into rx" in words(user.get("/map/start?station=tx&victim=rx"))
    assert "risks of tx into rx are drawn" in words(user.get("/map?station=tx&victim=rx"))
    assert bounds(user.get("/map/start?station=rx"))[0] == pytest.approx(TX["lon"])
    assert "does not have these two" in user.get("/map/start?station=rx&victim=tx").text
    # The stored pair outlasts its station, until that is screened again.
    desk.store(w.event("station.retired", station="rx", at=w.at()))
    assert "over-pair" not in drawn(user)


def test_what_cannot_be_worked_out_is_counted_and_not_taken_for_safe(user, desk):
    desk.store(*w.network(height_m=...))
    desk.check_boundaries()
    summary = words(user.get("/map/start"))
    assert "1 pair undecided" in summary
    assert "the boundary unknown for 1 station" in summary


def test_a_stretch_of_one_point_is_drawn_and_found(user, desk):
    desk.store(*w.network())
    store_stretch(desk, line=[[-100, 40.45]] * 2)
    assert [len(line) for line in lines(drawn(user)["binding-stretch"])] == [2]
    assert "dB over" in click(user, BORDER).text


def test_pairs_are_chosen_by_risk_layer_station_and_channel(user, desk, monkeypatch):
    def styles(**view):
        return {style.removesuffix("-pair") for style in drawn(user, **view) if "pair" in style}

    faint = w.tx(station="faint", sectors=[w.sector(channels=["G1"], eirp_dbm=-30)])
    desk.store(*w.network(), faint, w.rx(station="G", sectors=[w.sector(channels=["G1"])]))
    desk.screen()
    assert styles() == {"over", "exposed"}
    assert styles(hide="exposed") == styles(station="rx") == {"over"}
    assert styles(hide="over") == styles(station="faint", victim="G") == {"exposed"}
    assert styles(lon=-90) == styles(hide=["over", "exposed"]) == set()

    monkeypatch.setattr(risks, "MOST_PAIRS", 1)
    assert (styles(), styles(channel="G1")) == ({"over"}, {"exposed"})
    assert "Only the riskiest pairs" in user.get("/map/drawing", params=VIEW).text


def test_pages_and_the_search_open_the_map_at_their_subject(user, desk):
    desk.store(*w.network(), w.rx(station="rx 2"))
    assert link_to(user.get("/stations/rx"), "Show on the map") == "/map?station=rx"
    assert link_to(user.get("/areas/East"), "Show on the map") == "/map?area=East"
    assert bounds(user.get("/map/start?station=rx")) == pytest.approx([RX["lon"], 40.5] * 2)
    assert bounds(user.get("/map/start?area=East")) == pytest.approx([-100, 40, -99, 41])
    assert {"chosen-station", "chosen-area"} <= set(drawn(user, station="rx", area="East"))
    assert "gone is not on the map" in user.get("/map/start?station=gone").text

    assert user.get("/map?q=RX&channel=A1").url.query == b"station=rx&channel=A1"
    assert user.get("/map?q=eas").url.query == b"area=East"
    assert "3 names match: rx (station), rx 2 (station), tx" in words(user.get("/map?q=x"))
    assert "No station or area has “%”" in user.get("/map?q=%25").text


@pytest.mark.parametrize(
    "slip", [{"zoom": "nan"}, {"lat": 91}, {"width": 10**6}, {"channel": "Z9"}, {"hide": "all"}]
)
def test_an_impossible_view_is_refused_by_name(user, slip):
    answer = user.get("/map/drawing", params=VIEW | slip)
    assert answer.status_code == 422
    assert next(iter(slip)) in words(answer).lower()
