import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest
import shapely
from pyogrio import raw
from pyproj import Transformer
from shapely.geometry import shape

from rules.network.geometry import GEOD, Boundary
from rules.network.positions import Position
from tests.remedyclock.importers.files import zipped
from tests.support import needs
from tests.support import world as w
from worker.watch.network import load_facts

COUNTIES = [
    ({"NAME": "Peña", "BTA": "079"}, w.box(-101, 40, -100.5, 41)),
    ({"NAME": "Middle", "BTA": "079"}, w.box(-100.5, 40, -100, 41)),
    ({"NAME": "Far", "BTA": "80"}, w.box(-100, 40, -99, 41)),
]
MERGED = {"where": ("bta=79",), "name": "West", "licensee": "ours"}
CENTERS = (
    "Call sign,Licensee,Lat,Lon,Channels\n"
    "WA1,college,40.5,-100.5,A1-A3\nWA2,school,40.5,-99.9,A3\nWG1,other,40.9,-100.5,G1"
)


def geojson(features=COUNTIES, **more):
    listed = [{"type": "Feature", "properties": p, "geometry": g} for p, g in features]
    return json.dumps({"type": "FeatureCollection", "features": listed, **more})


def write_map(path, driver, crs, layer="counties"):
    move = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    shapes = [shapely.transform(shape(each), move, interleaved=False) for _, each in COUNTIES]
    fields = ["NAME", "BTA"]
    columns = [np.array([each[name] for each, _ in COUNTIES], object) for name in fields]
    layout = {"driver": driver, "geometry_type": "Polygon", "crs": crs, "layer": layer}
    raw.write(path, shapely.to_wkb(shapes), columns, fields, **layout)
    return path.read_bytes()


def shapefile(folder, crs="EPSG:32614"):
    write_map(folder / "counties.shp", "ESRI Shapefile", crs)
    return {f"maps/{path.name.upper()}": path.read_bytes() for path in folder.glob("counties.*")}


def covers(event, expected):
    return shapely.hausdorff_distance(shape(event["geometry"]), shape(expected)) < 1e-6


FORMATS = {
    "GeoJSON": lambda folder: geojson().encode("utf-16"),
    "projected GeoJSON": lambda folder: write_map(folder / "a.geojson", "GeoJSON", "EPSG:3857"),
    "shapefile": lambda folder: zipped({**shapefile(folder), "__MACOSX/._counties.shp": "junk"}),
    "GeoPackage": lambda folder: write_map(folder / "a.gpkg", "GPKG", "EPSG:2246"),
    "KML": lambda folder: write_map(folder / "a.kml", "KML", "EPSG:4326"),
    "KML in a code page": lambda folder: (
        FORMATS["KML"](folder).decode().replace("utf-8", "gb18030", 1).encode("gb18030")
    ),
    "KMZ": lambda folder: zipped({"doc.kml": write_map(folder / "a.kml", "KML", "EPSG:4326")}),
}


@pytest.mark.parametrize("file_format", FORMATS)
def test_features_are_chosen_and_merged_in_any_format_and_system(importer, tmp_path, file_format):
    data = FORMATS[file_format](tmp_path)
    (event,) = importer.store("areas", data, **MERGED)
    assert (event["area"], event["geometry"]["type"]) == ("West", "Polygon")
    assert covers(event, w.box(-101, 40, -100, 41))
    assert "estimated" not in event
    assert importer.events("areas", geojson(), **MERGED) == []
    assert importer.events("areas", data, where=("name=peña",), licensee="x")[0]["area"] == "Peña"


def test_areas_are_named_by_an_attribute(importer):
    def names(**options):
        return [
            each["area"] for each in importer.events("areas", geojson(), licensee="x", **options)
        ]

    assert names() == ["Far", "Middle", "Peña"]
    assert names(name_by="BTA") == ["079", "80"]
    assert names(where=("NAME=Far, Middle", "BTA=80")) == ["Far"]


def test_the_licensee_can_come_from_the_areas_stations(importer, desk):
    assert "NAME (such as 'Peña') and BTA" in importer.refusal("areas", geojson())
    desk.store(w.tx(area="Far"))
    assert importer.events("areas", geojson(), where=("NAME=Far",))[0]["licensee"] == "ours"


def polygon(*ring):
    return geojson([({"name": "X"}, {"type": "Polygon", "coordinates": [[*ring, ring[0]]]})])


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (geojson(), {"where": ("NAME=Far,Midle",)}, "no feature has NAME 'Midle' (did you mean"),
        (geojson(), {"name_by": "STATE"}, "there is no attribute STATE; there are NAME"),
        (geojson(COUNTIES * 2), {}, "several features are named"),
        (geojson([({"AREA": 2.5}, COUNTIES[0][1])]), {}, "nothing names its areas"),
        (geojson()[:-30], {}, "not valid JSON"),
        (geojson([({"name": "X"}, {"type": "Polygon", "coordinates": 5})]), {}, "feature 1: not"),
        (polygon([40, -100], [41, -100], [41, -99]), {}, "the two are swapped"),
        (polygon([4e5, 4e6], [5e5, 4e6], [5e5, 5e6]), {}, "not in WGS 84; give --crs"),
        (polygon([-100, 40], [-99, 40], [-98, 40]), {}, "beyond repair: self-intersection at"),
        (zipped({"a.txt": "x"}), {}, "holds no shapefile"),
    ],
    ids=range(10),
)
def test_a_faulty_map_or_choice_is_refused_with_the_place(importer, data, options, cause):
    assert cause in importer.refusal("areas", data, licensee="x", **options)


def test_an_invalid_polygon_is_repaired_with_a_warning(importer):
    bow_tie = polygon([-100, 40], [-99, 41], [-99, 40], [-100, 41])
    assert "at longitude -99.5, latitude 40.5" in importer.warnings("areas", bow_tie, licensee="x")
    (event,) = importer.events("areas", bow_tie, licensee="x")
    assert shape(event["geometry"]).area == pytest.approx(0.5)


def test_a_shapefile_needs_its_coordinate_system_and_all_its_bytes(importer, tmp_path):
    members = shapefile(tmp_path)
    del members["maps/COUNTIES.PRJ"]
    assert "names no coordinate system" in importer.refusal("areas", zipped(members), **MERGED)
    (event,) = importer.events("areas", zipped(members), crs="EPSG:32614", **MERGED)
    assert covers(event, w.box(-101, 40, -100, 41))
    members["maps/COUNTIES.SHP"] = members["maps/COUNTIES.SHP"][:-20]
    assert "cut short" in importer.refusal("areas", zipped(members), **MERGED)


def test_an_old_datum_is_converted_with_its_accuracy_stated(importer, tmp_path):
    warnings = importer.warnings("areas", zipped(shapefile(tmp_path, "EPSG:4267")), **MERGED)
    assert "from North American Datum 1927 to WGS84, with a stated accuracy of" in warnings


def test_one_of_several_layers_must_be_chosen(importer, tmp_path):
    data = [write_map(tmp_path / "a.gpkg", "GPKG", "EPSG:4269", name) for name in ("a", "b")][-1]
    assert "--layer: a and b" in importer.refusal("areas", data, **MERGED)
    assert len(importer.events("areas", data, layer="b", **MERGED)) == 1


def test_an_upload_cannot_reach_other_files_or_servers(importer, tmp_path, web):
    (private := tmp_path / "private.geojson").write_text(geojson())
    vrt = f"<OGRVRTDataSource><OGRVRTLayer name='private'><SrcDataSource>{private}"
    vrt += "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    write_map(package := tmp_path / "a.gpkg", "GPKG", "EPSG:4326")
    with closing(sqlite3.connect(package)) as database:
        database.execute("CREATE VIEW loads AS SELECT 1")
    uploads = {
        vrt: "no KML placemarks",
        zipped({**shapefile(tmp_path), "maps/COUNTIES.SHP": vrt}): "no shapefile",
        zipped({"a.gpkg": vrt}): "not a GeoPackage",
        package.read_bytes(): "views or virtual tables",
        f"<kml><NetworkLink><Link><href>{web.url()}</href></Link></NetworkLink></kml>": "links",
        f"<!DOCTYPE kml [<!ENTITY e SYSTEM '{web.url()}'>]><kml>&e;</kml>": "DOCTYPE",
        geojson(crs={"type": "link", "properties": {"href": web.url()}}): "no coordinate system",
    }
    for data, cause in uploads.items():
        assert cause in importer.refusal("areas", data, **MERGED)
    assert web.calls == []


def test_a_changed_boundary_corrects_the_old_one_unless_it_is_dated(importer, desk):
    desk.store(w.event("area.defined", id="zz", area="West", licensee="ours",
        geometry=w.box(-102, 40, -100, 41), channels=["A1"]))  # fmt: skip
    (corrected,) = importer.store("areas", geojson(), **MERGED)
    assert (corrected["supersedes"], corrected["channels"]) == ("zz", ["A1"])
    importer.store("areas", geojson(), name="West", at="2026-03-01")
    _, *states = load_facts(desk.runtime, ["area:West"]).areas["West"].states
    assert [each.boundary.shape.bounds[::2] for each in states] == [(-101, -100), (-101, -99)]
    assert importer.events("areas", geojson(), name="West", at="2026-03-01") == []


def reach_km(event, bearing, center=(-100.5, 40.5)):
    """How far the area extends from its center, found by looking back from 100 km out."""
    lon, lat, _ = GEOD.fwd(*center, bearing, 100_000)
    return 100 - Boundary(event["geometry"]).distance_km(Position(lat, lon))


def test_a_circle_is_cut_halfway_to_each_co_channel_neighbor(importer):
    _, first, second, _ = importer.store("areas", CENTERS)
    bearing, _, meters = GEOD.inv(-100.5, 40.5, -99.9, 40.5)
    assert reach_km(first, bearing) == pytest.approx(meters / 2000, abs=0.005)
    assert [reach_km(first, each) for each in (0, 270)] == pytest.approx([56.327] * 2, abs=0.005)
    assert shape(first["geometry"]).intersection(shape(second["geometry"])).area < 1e-4
    assert (first["estimated"], first["channels"]) == (True, ["A3"])
    assert importer.events("areas", CENTERS) == []


def test_a_county_loses_its_co_channel_incumbents(importer):
    _, _, circle, _ = importer.store("areas", CENTERS)
    options = {"name": "BTA", "licensee": "ours", "channels": "A3", "less": ("WA2", "WG1")}
    (event,) = importer.events("areas", geojson(), **options)
    rest = shape(w.box(-101, 40, -99, 41)).difference(shape(circle["geometry"]))
    assert (covers(event, rest), event["estimated"]) == (True, True)
    assert "sharing no channel: WG1" in importer.warnings("areas", geojson(), **options)
    assert "WA9 is not on record" in importer.refusal("areas", geojson(), less=("WA9",), **MERGED)


def test_the_reference_counties_merge_into_a_bta_without_seams(importer):
    data = needs.reference("data/areas/norcal_counties.geojson").read_bytes()
    (event,) = importer.events("areas", data, where=("BTA=389",), name="Sacramento", licensee="x")
    features = [each for each in json.loads(data)["features"] if each["properties"]["BTA"] == "389"]
    merged = shape(event["geometry"])
    assert merged.area == pytest.approx(sum(shape(each["geometry"]).area for each in features))
    assert (merged.geom_type, len(merged.interiors)) == ("Polygon", 0)


def test_kml_holes_and_attributes_in_a_description_are_read(importer):
    def ring(side, corners):
        points = " ".join(f"{lon}, {lat},0" for lon, lat in w.box(*corners)["coordinates"][0])
        return f"<{side}><LinearRing><coordinates>{points}</coordinates></LinearRing></{side}>"

    kml = (
        "<kml><Placemark><name>Pin</name><Point/></Placemark><Placemark><name>X</name>"
        "<description><![CDATA[<tr><td>Licensee</td>\n<td>A &amp; B</td></tr>]]></description>"
        f"<Polygon>{ring('outerBoundaryIs', (-101, 40, -99, 42))}"
        f"{ring('innerBoundaryIs', (-100.5, 40.5, -99.5, 41.5))}</Polygon></Placemark></kml>"
    )
    (event,) = importer.events("areas", kml)
    assert (event["licensee"], shape(event["geometry"]).area) == ("A & B", 3)
    assert "Skipped 1 feature without a polygon" in importer.warnings("areas", kml)


SQUARE = "-122,38.5 -121.5,38.5 -121.5,39 -122,39 -122,38.5"
HOLE = "-121.9,38.6 -121.8,38.6 -121.8,38.7 -121.9,38.7 -121.9,38.6"


def kml(*parts, kind="Polygon", document="<Document>"):
    drawn = [f"<coordinates>{part}</coordinates>" for part in parts]
    if kind == "Polygon":
        drawn = [f"<outerBoundaryIs><LinearRing>{d}</LinearRing></outerBoundaryIs>" for d in drawn]
    shapes = "".join(f"<{kind}>{each}</{kind}>" for each in drawn)
    placemark = f"<Placemark><name>V</name><MultiGeometry>{shapes}</MultiGeometry></Placemark>"
    return f"<kml>{document}{placemark}</Document></kml>"


def outline(coordinates):
    vertices = [[float(each) for each in pair.split(",")] for pair in coordinates.split()]
    return geojson([({"name": "V"}, {"type": "LineString", "coordinates": vertices})])


@pytest.mark.parametrize(
    ("data", "square_degrees"),
    [
        (kml(SQUARE.replace(",", ", ")), 0.25),
        (kml(SQUARE, document='<Document xsi:schemaLocation="a b"><gx:Tour/>'), 0.25),
        (kml(SQUARE, kind="LineString"), 0.25),
        (kml(SQUARE.rpartition(" ")[0], kind="LinearRing"), 0.25),
        (kml(HOLE, SQUARE, kind="LineString"), 0.24),
        (kml(SQUARE[:31], SQUARE[22:], kind="LineString"), 0.25),
        (outline(SQUARE), 0.25),
        (kml("-110,35 -100,35 -100,45 -110,45"), 100),
        (kml("179,51 180,51 180,52 179,52", "-180,51 -179,51 -179,52 -180,52"), 2),
    ],
    ids=range(9),
)
def test_outlines_as_people_draw_them(importer, data, square_degrees):
    (event,) = importer.events("areas", data, licensee="ours")
    assert shape(event["geometry"]).area == pytest.approx(square_degrees)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (kml(SQUARE.replace("38.5 -121.5,39", "38.5, -121.5,39")), "vertex 2, '-121.5,38.5,-1"),
        (kml(SQUARE.replace("-121.5,39", "-121.5 39")), "vertex 3 is '-121.5'"),
        (kml(f"nan,nan {SQUARE}"), "vertex 1 is 'nan,nan'"),
        (kml(SQUARE.replace("-121.5,39", "121.5,39")), "vertex 3 (longitude 121.5, latitude 39)"),
        (outline(SQUARE.replace("-121.5,39", "121.5,39")), "lost its minus sign"),
        (kml(SQUARE.replace("-121.5,39", "39,-121.5")), "swapped"),
        (kml(SQUARE.replace("-121.5,39", "-121.5,-39")), "vertex 3 (longitude -121.5, lat"),
        (kml(SQUARE.replace("-121.5,39", "-112.5,39")), "far from all the others"),
        (kml(SQUARE, HOLE.replace("-", "")), "lost its minus sign"),
        (kml("179,51 -179,51 -179,52 179,52"), "crosses the 180° meridian"),
        (kml("179,51 181,51 181,52 179,52"), "beyond 180°"),
        ("area,lat,lon\nAmchitka,51.5,179.6", "crosses the 180° meridian"),
        (kml(SQUARE.rpartition(" ")[0], kind="LineString"), "nor any closed line"),
    ],
    ids=range(13),
)
def test_a_slip_in_an_outline_is_refused_with_its_place(importer, data, cause):
    assert cause in importer.refusal("areas", data, licensee="ours")


def test_a_smaller_slip_draws_a_warning(importer):
    data = kml(SQUARE.replace("-121.5,39", "-121.5,41.9"))
    assert "vertex 3 (longitude -121.5, lat" in importer.warnings("areas", data, licensee="x")
    assert "vertex" not in importer.warnings("areas", kml(SQUARE), licensee="x")


def test_a_border_drawn_around_a_polygon_is_not_a_second_area(importer):
    attributes, box = COUNTIES[0]
    border = {"type": "LineString", "coordinates": box["coordinates"][0]}
    data = geojson([(attributes, border), (attributes, box)])
    assert len(importer.events("areas", data, licensee="x")) == 1
    data = geojson([({"NAME": "Loop"}, border), (attributes, box)])
    assert "Feature 1 is a closed line" in importer.warnings("areas", data, licensee="x")
