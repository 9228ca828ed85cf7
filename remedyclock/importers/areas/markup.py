"""GeoJSON and KML. Links in them are never followed."""

from __future__ import annotations

import html
import json
import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from models.errors import excerpt
from remedyclock.importers.areas.shapes import Feature, Layer
from remedyclock.importers.plans import Draft
from remedyclock.importers.text import tidy

_DEGREES = "EPSG:4326"
_DECLARED_ENCODING = re.compile(rb"<\?xml[^>]{0,40} encoding=[\"'](?!(?i:utf))([\w-]+)")
_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, OverflowError, ShapelyError)
# ArcGIS writes a placemark's attributes only as an HTML table in its description.
_TABLE_ROW = re.compile(r"<t[dh][^<>]*>([^<>]+)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>", re.IGNORECASE)


def attribute_text(value: object) -> str:
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else f"{value:.15g}"
    if isinstance(value, list):
        return " ".join(map(str, value))
    return "" if value is None else tidy(str(value).encode(errors="replace").decode())


def read_geojson(draft: Draft, text: str) -> Layer:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        draft.refuse(
            f"not valid JSON: {error.msg.lower()}, column {error.colno}", line=error.lineno
        )
    except (RecursionError, ValueError):
        draft.refuse("not GeoJSON: it is nested too deeply, or has a number that is too long")
    if not isinstance(document, dict) or document.get("type") in (None, "Topology"):
        draft.refuse("JSON, but not GeoJSON; export it as GeoJSON")
    items = document.get("features") if document["type"] == "FeatureCollection" else [document]
    if not isinstance(items, list):
        draft.refuse("must be a list", "features")
    features = [_geojson_feature(draft, number, item) for number, item in enumerate(items, 1)]
    return Layer(features, _geojson_crs(document.get("crs")))


def _geojson_feature(draft: Draft, number: int, item: Any) -> Feature:
    try:
        geometry = item if "coordinates" in item or "geometries" in item else item.get("geometry")
        properties = (item.get("properties") or {}).items()
        attributes = {attribute_text(name): attribute_text(value) for name, value in properties}
        with np.errstate(invalid="ignore"):
            return Feature(
                number, attributes, shapely.force_2d(shape(geometry)) if geometry else None
            )
    except (*_MALFORMED, RecursionError):
        draft.fault("not a GeoJSON feature with rings of [x, y] positions", f"feature {number}")
        return Feature(number, {}, None)


def _geojson_crs(crs: object) -> str | None:
    """Older GeoJSON may name one. Only a code is taken from it."""
    if not crs or "CRS84" in (text := str(crs)):
        return _DEGREES
    code = re.search(r"(EPSG|ESRI)(?::[\d.]*:|:|/0/)(\d+)", text, re.IGNORECASE)
    return f"{code[1]}:{code[2]}" if code else None


class _TreeWithoutEntities(ElementTree.TreeBuilder):
    def doctype(self, *_: object) -> None:
        raise ValueError("it has a DOCTYPE")


def read_kml(draft: Draft, data: bytes) -> Layer:
    parser = ElementTree.XMLParser(target=_TreeWithoutEntities())  # noqa: S314
    try:
        # The parser itself knows only Unicode and single-byte encodings.
        declared = _DECLARED_ENCODING.match(data := data.lstrip())
        parser.feed(data.decode(declared[1].decode()) if declared else data)
        root = parser.close()
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        draft.refuse(f"not KML that can be read: {error}")
    if not (placemarks := root.findall(".//{*}Placemark")):
        draft.refuse("no KML placemarks were found; links to other files are not followed")
    features = [_placemark(draft, number, each) for number, each in enumerate(placemarks, 1)]
    return Layer(features, _DEGREES)


def _placemark(draft: Draft, number: int, placemark: Element) -> Feature:
    attributes = {tidy(name): tidy(value) for name, value in _kml_attributes(placemark) if value}
    try:
        polygons = [_polygon(each) for each in placemark.iterfind(".//{*}Polygon")]
        return Feature(number, attributes, shapely.MultiPolygon(polygons))
    except _MALFORMED:
        what = f"placemark {number} {excerpt(attributes.get('name', ''))}"
        draft.fault("its coordinates are not rings of longitude,latitude", what)
        return Feature(number, attributes, None)


def _kml_attributes(placemark: Element) -> Iterator[tuple[str, str]]:
    for name, value in _TABLE_ROW.findall(placemark.findtext("{*}description", "")):
        yield html.unescape(name), html.unescape(value)
    for each in placemark.iterfind(".//{*}Data"):
        yield each.get("name", ""), each.findtext("{*}value", "")
    for each in placemark.iterfind(".//{*}SimpleData"):
        yield each.get("name", ""), each.text or ""
    # The Census Bureau wraps its names in tags, to hide them on the map.
    yield "name", re.sub(r"<at>|<openparen>|<closeparen>", "", placemark.findtext("{*}name", ""))


def _polygon(polygon: Element) -> shapely.Polygon:
    (outer,) = polygon.iterfind("{*}outerBoundaryIs//{*}coordinates")
    holes = polygon.iterfind("{*}innerBoundaryIs//{*}coordinates")
    with np.errstate(invalid="ignore"):
        return shapely.Polygon(_ring(outer), [_ring(hole) for hole in holes])


def _ring(coordinates: Element) -> list[tuple[float, float]]:
    tuples = " ".join((coordinates.text or "").split()).replace(", ", ",").replace(" ,", ",")
    positions = (each.split(",") for each in tuples.split())
    return [(float(lon), float(lat)) for lon, lat, *_ in positions]
