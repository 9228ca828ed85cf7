"""Telling map formats apart, and reading those that GDAL reads.

GDAL follows references to other files and to the network, and picks its driver by content. So it
is given only shapefiles and GeoPackages, checked and under our own names; GeoJSON and KML, which
can hold such references, are read without it.
"""

from __future__ import annotations

import codecs
import json
import re
import sqlite3
import tempfile
import warnings
from collections.abc import Collection, Mapping
from contextlib import closing
from pathlib import Path, PurePosixPath

import shapely

from remedyclock.importers.archives import is_archive, unpack
from remedyclock.importers.areas.geojson import attribute_text, read_geojson
from remedyclock.importers.areas.kml import read_kml
from remedyclock.importers.areas.shapes import Feature, Layer
from remedyclock.importers.plans import Draft, some
from remedyclock.importers.tables.markup import is_markup_table
from remedyclock.importers.text import decode, opening

_SHAPEFILE = b"\x00\x00\x27\x0a"
_SQLITE = b"SQLite format 3\0"
_SUFFIXES = (".shp", ".gpkg", ".kml", ".geojson", ".json")
_PLAIN_SQL = re.compile(
    r"CREATE\s+(TABLE|(UNIQUE\s+)?INDEX|TRIGGER|VIRTUAL TABLE (\"[^\"]+\"|\w+) USING rtree\s*\()",
    re.IGNORECASE,
)


def read_layer(draft: Draft) -> Layer | None:
    """The features of a map, or None for a file that is no map and so may be a table."""
    data = draft.data
    if is_archive(data):
        members = unpack(draft)
        return None if "xl/workbook.xml" in members else _read_archive(draft, members)
    if data.startswith(_SQLITE):
        return _read_geopackage(draft, data)
    if data.startswith(_SHAPEFILE):
        draft.refuse("a shapefile is several files; zip the .shp with its .shx, .dbf and .prj")
    if is_markup_table(data):
        return None
    start = opening(data)
    if start.startswith("<"):
        return read_kml(draft, data)
    is_json = start.startswith(("{", "[")) or draft.file.lower().endswith("json")
    return read_geojson(draft, decode(draft)) if is_json else None


def _read_archive(draft: Draft, members: Mapping[str, bytes]) -> Layer:
    there = {PurePosixPath(name).suffix.lower() for name in members}
    suffix = next((each for each in _SUFFIXES if each in there), None)
    if suffix is None:
        draft.refuse("the archive holds no shapefile, GeoPackage, KML or GeoJSON")
    maps = {name[: -len(suffix)]: name for name in members if name.lower().endswith(suffix)}
    # With one file, the user's choice of layer is left for the layers inside it.
    stem = next(iter(maps)) if len(maps) == 1 else _choose(draft, maps)
    if suffix == ".shp":
        siblings = {}
        for name, data in members.items():
            if name[:-4].lower() == stem.lower():
                siblings[name[-4:].lower()] = data
        return _read_shapefile(draft, siblings)
    data = members[maps[stem]]
    if suffix == ".gpkg":
        return _read_geopackage(draft, data)
    if suffix == ".kml":
        return read_kml(draft, data)
    return read_geojson(draft, data.decode(json.detect_encoding(data), errors="replace"))


def _choose(draft: Draft, layers: Collection[str]) -> str:
    """The layer that the user asked for, or else the only one."""
    asked = draft.options.layer.strip().casefold()
    matching = []
    for name in layers:
        if not asked or asked in (name.casefold(), PurePosixPath(name).name.casefold()):
            matching.append(name)
    if len(matching) != 1:
        choices = some(layers) or "it has none"
        draft.refuse(f"choose one of its layers with {draft.option('layer')}: {choices}")
    return matching[0]


def _read_shapefile(draft: Draft, parts: Mapping[str, bytes]) -> Layer:
    if missing := [suffix for suffix in (".shx", ".dbf") if suffix not in parts]:
        draft.refuse(f"the shapefile lacks its {some(missing)}; zip all of its files together")
    shapes = parts[".shp"]
    # The header gives the length in 16-bit words. GDAL would read a cut file as empty shapes.
    if not shapes.startswith(_SHAPEFILE) or len(shapes) < 2 * int.from_bytes(shapes[24:28]):
        draft.refuse("the .shp file is no shapefile, or is cut short")
    with tempfile.TemporaryDirectory() as folder:
        for suffix in parts.keys() & {".shp", ".shx", ".dbf", ".cpg"}:
            Path(folder, f"map{suffix}").write_bytes(parts[suffix])
        layer = _read_with_gdal(draft, Path(folder, "map.shp"), None, _encoding(draft))
    return layer._replace(crs=parts.get(".prj", b"").decode("utf-8-sig", errors="replace").strip())


def _encoding(draft: Draft) -> str | None:
    try:
        return codecs.lookup(draft.options.encoding).name if draft.options.encoding else None
    except LookupError:
        draft.refuse("not an encoding, such as utf-8 or cp1252", draft.option("encoding"))


def _read_geopackage(draft: Draft, data: bytes) -> Layer:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "map.gpkg")
        path.write_bytes(data)
        return _read_with_gdal(draft, path, _choose(draft, _geopackage_layers(draft, path)), None)


def _geopackage_layers(draft: Draft, path: Path) -> list[str]:
    query = "SELECT table_name, geometry_type_name FROM gpkg_geometry_columns"
    try:
        with closing(sqlite3.connect(path)) as database:
            schema = database.execute("SELECT sql FROM sqlite_master WHERE sql IS NOT NULL")
            # A view or a virtual table is a program, which GDAL would run with access to files.
            if not all(_PLAIN_SQL.match(str(sql)) for (sql,) in schema):
                draft.refuse("the GeoPackage has views or virtual tables; export the layer alone")
            layers = database.execute(query).fetchall()
    except sqlite3.Error:
        draft.refuse("not a GeoPackage of shapes, or a damaged one")
    kinds = {str(name): str(kind).upper() for name, kind in layers}
    drawn = [name for name, kind in kinds.items() if "POINT" not in kind]
    # Lines may be outlines, but beside a layer of polygons they are more likely roads.
    return [name for name in drawn if "LINE" not in kinds[name]] or drawn


def _read_with_gdal(draft: Draft, path: Path, layer: str | None, encoding: str | None) -> Layer:
    from pyogrio import errors, raw

    try:
        with warnings.catch_warnings(action="ignore"):
            about, _, shapes, columns = raw.read(path, layer, encoding, force_2d=True)
    except (errors.DataSourceError, errors.DataLayerError, ValueError):
        draft.refuse(
            f"the map is damaged, or its attributes need another {draft.option('encoding')}"
        )
    if shapes is None:
        draft.refuse("the layer has no shapes")
    named = list(zip(about["fields"], columns, strict=True))
    features = []
    for index, shape in enumerate(shapely.from_wkb(shapes, on_invalid="fix")):
        attributes = {name: attribute_text(column[index]) for name, column in named}
        features.append(Feature(index + 1, attributes, shape))
    return Layer(features, about["crs"])
