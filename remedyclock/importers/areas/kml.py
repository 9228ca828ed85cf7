"""KML. Links in it are never followed."""

from __future__ import annotations

import html
import math
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import shapely

from models.errors import excerpt
from remedyclock.importers.areas.shapes import DEGREES, Feature, Layer
from remedyclock.importers.plans import Draft
from remedyclock.importers.text import tidy
from remedyclock.importers.xml_files import parse_xml

# ArcGIS writes a placemark's attributes only as an HTML table in its description.
_TABLE_ROW = re.compile(r"<t[dh][^<>]*>([^<>]+)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>", re.IGNORECASE)
# The Census Bureau wraps its names in these, to hide them on the map.
_CENSUS_TAGS = re.compile("<at>|<openparen>|<closeparen>")

Vertices = list[tuple[float, float]]


def read_kml(draft: Draft, data: bytes) -> Layer:
    placemarks = parse_xml(draft, data, "KML").findall(".//Placemark")
    if not placemarks:
        draft.refuse("no KML placemarks were found; links to other files are not followed")
    features = [_feature(draft, number, each) for number, each in enumerate(placemarks, 1)]
    return Layer(features, DEGREES)


def _feature(draft: Draft, number: int, placemark: Element) -> Feature:
    attributes = {tidy(name): tidy(value) for name, value in _attributes(placemark) if value}
    try:
        polygons = [_polygon(each) for each in placemark.iterfind(".//Polygon")]
        shape = shapely.GeometryCollection(polygons or _lines(placemark))
        return Feature(number, attributes, shape)
    except ValueError as error:
        what = f"placemark {number} {excerpt(attributes.get('name', ''))}"
        draft.fault(f"its coordinates are not rings of longitude,latitude: {error}", what)
        return Feature(number, attributes, None)


def _attributes(placemark: Element) -> Iterator[tuple[str, str]]:
    for name, value in _TABLE_ROW.findall(placemark.findtext("description", "")):
        yield html.unescape(name), html.unescape(value)
    for each in placemark.iterfind(".//Data"):
        yield each.get("name", ""), each.findtext("value", "")
    for each in placemark.iterfind(".//SimpleData"):
        yield each.get("name", ""), each.text or ""
    yield "name", _CENSUS_TAGS.sub("", placemark.findtext("name", ""))


def _polygon(polygon: Element) -> shapely.Polygon:
    outer = [_vertices(each) for each in polygon.iterfind("outerBoundaryIs//coordinates")]
    holes = [_vertices(each) for each in polygon.iterfind("innerBoundaryIs//coordinates")]
    if len(outer) != 1:
        raise ValueError("a polygon needs one outer boundary")
    if any(len(ring) < 3 for ring in outer + holes):
        raise ValueError("a ring needs at least three vertices")
    return shapely.Polygon(outer[0], holes)


def _lines(placemark: Element) -> list[shapely.LineString]:
    """An outline is often drawn as a line, so that the map shows it without a fill."""
    lines = [_vertices(each) for each in placemark.iterfind(".//LineString/coordinates")]
    for ring in map(_vertices, placemark.iterfind(".//LinearRing/coordinates")):
        lines.append(ring + ring[:1])
    return [shapely.LineString(line) for line in lines if len(line) > 1]


def _vertices(coordinates: Element) -> Vertices:
    """Commas join the numbers of one vertex, and spaces separate one vertex from the next."""
    text = re.sub(" ?, ?", ",", " ".join("".join(coordinates.itertext()).split()))
    vertices = []
    for number, written in enumerate(text.split(), 1):
        try:
            lon, lat, *altitude = map(float, written.rstrip(",").split(","))
        except ValueError:
            raise ValueError(f"vertex {number} is {excerpt(written)}") from None
        if not (math.isfinite(lon) and math.isfinite(lat)):
            raise ValueError(f"vertex {number} is {excerpt(written)}")
        # Two vertices have run together, and taking the first would drop a corner.
        if len(altitude) > 1:
            raise ValueError(f"vertex {number}, {excerpt(written)}, has a stray comma")
        vertices.append((lon, lat))
    return vertices
