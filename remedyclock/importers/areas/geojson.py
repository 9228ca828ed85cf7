"""GeoJSON. Links in it are never followed."""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from remedyclock.importers.areas.shapes import DEGREES, Feature, Layer
from remedyclock.importers.plans import Draft
from remedyclock.importers.text import tidy

_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, OverflowError, ShapelyError)


def attribute_text(value: object) -> str:
    """An attribute of any type as text, which is empty if it has no value."""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else f"{value:.15g}"
    if isinstance(value, list):
        return " ".join(map(str, value))
    return "" if value is None else tidy(str(value).encode(errors="replace").decode())


def read_geojson(draft: Draft, text: str) -> Layer:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON: {error.msg.lower()}, column {error.colno}"
        draft.refuse(cause, line=error.lineno)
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
            drawn = shapely.force_2d(shape(geometry)) if geometry else None
        return Feature(number, attributes, drawn)
    except (*_MALFORMED, RecursionError):
        draft.fault("not a GeoJSON feature with rings of [x, y] positions", f"feature {number}")
        return Feature(number, {}, None)


def _geojson_crs(crs: object) -> str | None:
    """The coordinate system that older GeoJSON may name. Only its code is taken."""
    text = str(crs)
    if not crs or "CRS84" in text:
        return DEGREES
    code = re.search(r"(EPSG|ESRI)(?::[\d.]*:|:|/0/)(\d+)", text, re.IGNORECASE)
    return f"{code[1]}:{code[2]}" if code else None
