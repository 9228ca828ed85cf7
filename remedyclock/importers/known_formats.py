"""Recognizing a file that an import does not read, so that the refusal can say what it is."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import PurePath
from typing import Literal, NamedTuple

from remedyclock.importers.archives import is_archive
from remedyclock.importers.plans import Draft, Kind
from remedyclock.importers.text import opening

OLE_MARK = b"\xd0\xcf\x11\xe0"

_ADVICE = {
    "stations": "save the table as XLSX or CSV",
    "notices": "save the table as XLSX or CSV",
    "licensees": "save the table as XLSX or CSV",
    "paths": "save the table as XLSX or CSV",
    "areas": "export the map as GeoJSON, KML, GeoPackage or a zipped shapefile",
    "patterns": "export the pattern as an MSI (Planet) or NSMA file",
}


class Format(NamedTuple):
    """`read_by` is the import that does read it, if any does."""

    name: str
    read_by: Kind | None = None
    advice: str = ""


_PASSWORD = Format("a workbook with a password", advice="save a copy without one")
_EVENTS = Format("a file of events", advice="store it with `remedyclock submit`")
_MESSAGE = Format("a saved message", "mail")
_UNPACK = "unpack it first"

# Each of these tables is searched in order. This one matches the first bytes.
_BY_MARK = {
    rb"%PDF": Format("a PDF document"),
    rb"\{\\rtf": Format("an RTF document"),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": Format("a picture"),
    rb"II[*+]\0|MM\0[*+]": Format("a TIFF picture or terrain file"),
    rb"\x1f\x8b": Format("a gzip archive", advice=_UNPACK),
    rb"7z\xbc\xaf": Format("a 7-Zip archive", advice=_UNPACK),
    rb"Rar!\x1a": Format("a RAR archive", advice=_UNPACK),
    rb"\0\x01\0\0Standard (Jet|ACE)": Format("an Access database"),
    rb"PAR1\x15": Format("a Parquet table"),
    rb"AC10\d\d\0": Format("an AutoCAD drawing"),
    # The record of a cell tells it from a CSV file that is headed "ID;Priority".
    rb"ID;P(?s:.*?)[\r\n]C;[XY]\d+;[XYK]": Format("a SYLK table"),
    rb"(?s:[\x03\x30\x83].[\x01-\x0c][\x01-\x1f].{8}\0\0)": Format("a dBASE table"),
    rb"fgb\x03": Format("a FlatGeobuf map"),
    rb"\0\0\x27\x0a": Format("a shapefile", "areas"),
    rb"SQLite format 3\0": Format("a GeoPackage or SQLite database", "areas"),
}
# The names of the streams in an old Office container.
_BY_STREAM = {
    "EncryptedPackage": _PASSWORD,
    "__substg1.0_": Format("an Outlook message", "mail"),
    "WordDocument": Format("a Word document"),
}
_BY_MEMBER = {
    r"xl/workbook\.bin": Format("a binary Excel workbook (.xlsb)"),
    r"word/document\.xml": Format("a Word document"),
    r"ppt/presentation\.xml": Format("a PowerPoint presentation"),
    r"content\.xml": Format("an OpenDocument file"),
    r"index/document\.iwa": Format("an Apple Numbers or Pages document"),
    r".*\.pa[fp]": Format("a Planet PAFX antenna file"),
    r".*\.(shp|kml|gpkg|geojson)": Format("a zipped map", "areas"),
    r".*\.gdbtable": Format("an Esri file geodatabase"),
    r".*\.(mif|map)": Format("a MapInfo map"),
}
_BY_TEXT = {
    r"(<(?s:.*?))?<kml\b": Format("a KML map", "areas"),
    r"(<(?s:.*?))?<gpx\b": Format("a GPX file"),
    r"(<(?s:.*?))?<(\w+:)?FeatureCollection\b": Format("a GML map"),
    r"(<(?s:.*?))?<AntennaModel\b": Format("a Planet PAFX antenna file"),
    r'\{(?s:.*?)"type"\s*:\s*"Topology"': Format("a TopoJSON map"),
    r'\{(?s:.*?)"type"\s*:\s*"Feature': Format("a GeoJSON map", "areas"),
    r"MIME-Version:(?s:.*?)X-Document-Type": Format("a single-file web page (MHTML)"),
    r"(?i:!table\s+!version|version \d+\s+charset)": Format("a MapInfo map"),
    r"0\s+SECTION\s+2\s": Format("an AutoCAD drawing"),
    r"(?s:.*?)^MODNUM:": Format("an NSMA antenna file", "patterns"),
    r"(?s:.*?)^HORIZONTAL\s+\d+\s*$": Format("an MSI antenna file", "patterns"),
    r"'[^'\n]*'[ ,]+-?[\d.]+[ ,]+[12]\s*$": Format("an EDX antenna file"),
    r"(?s:.*?); Earth Dielectric Constant": Format("a SPLAT! parameter file"),
    r"(?i:received|return-path|delivered-to): .*\n([ \t]+\S|[\w-]+: )": _MESSAGE,
    r'[\[{](?s:.*?)"type"\s*:\s*"(station|notice|licensee|area|pattern)\.': _EVENTS,
}
# Files of bare numbers, which only their names tell apart for certain.
_BY_SUFFIX = {
    ".az": Format("a SPLAT! azimuth pattern"),
    ".el": Format("a SPLAT! elevation pattern"),
    ".qth": Format("a SPLAT! site file"),
    ".ant": Format("a Radio Mobile antenna file"),
}
_NUMBERS = re.compile(r"[-+\d.,eE\s]+(m|meters)?\s*")
_RADIO_MOBILE_LINES = (360, 720)
_LONGEST_PATTERN_BYTES = 2**17


def refuse_other_formats(draft: Draft, kind: Kind | Literal["paths"]) -> None:
    """Refuse, by name, a file in a known format that this kind of import does not read."""
    if kind not in _ADVICE:
        return
    found = next(_formats(draft), None)
    if found is None or found.read_by == kind:
        return
    if found.read_by:
        draft.refuse(f"this is {found.name}; import it as {found.read_by}, not as {kind}")
    draft.refuse(f"this is {found.name}, which is not read; {found.advice or _ADVICE[kind]}")


def refuse_structured_text(draft: Draft) -> None:
    """Refuse XML and JSON where a table is expected. Read as CSV, they would only lack a column."""
    start = opening(draft.data)
    if start.startswith("<?xml"):
        draft.refuse("this is XML, but not an Excel 2003 spreadsheet; save it as XLSX or CSV")
    if re.match(r'(\[\s*)?\{\s*"', start):
        draft.refuse("this is JSON, and not a table; save the table as XLSX or CSV")


def _formats(draft: Draft) -> Iterator[Format]:
    data = draft.data
    if is_archive(data):
        members = _member_names(data)
        for pattern, found in _BY_MEMBER.items():
            if any(re.fullmatch(pattern, member) for member in members):
                yield found
    elif data.startswith(OLE_MARK):
        # A workbook can have a document or a message embedded in it.
        if _has_stream(data, "Workbook\0"):
            return
        yield from (found for name, found in _BY_STREAM.items() if _has_stream(data, name))
    else:
        yield from (found for mark, found in _BY_MARK.items() if re.match(mark, data))
        start = opening(data)
        yield from (found for text, found in _BY_TEXT.items() if re.match(text, start, re.M))
        yield from _bare_numbers(draft)


def _member_names(data: bytes) -> list[str]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return [name.lower() for name in archive.namelist()]
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return []  # The import itself says what is wrong with a damaged archive.


def _has_stream(data: bytes, name: str) -> bool:
    return name.encode("utf-16-le") in data


def _bare_numbers(draft: Draft) -> Iterator[Format]:
    if len(draft.data) > _LONGEST_PATTERN_BYTES:
        return
    first, _, rest = draft.data.decode("latin-1").strip().partition("\n")
    # A site file starts with the site's name.
    if not _NUMBERS.fullmatch(rest.strip()):
        return
    suffix = PurePath(draft.file).suffix.lower()
    if suffix in _BY_SUFFIX:
        yield _BY_SUFFIX[suffix]
    if not _NUMBERS.fullmatch(first):
        return
    lines = rest.splitlines()
    widths = {len(line.split()) for line in lines}
    if widths == {1} and len(lines) + 1 in _RADIO_MOBILE_LINES:
        yield _BY_SUFFIX[".ant"]
    elif widths == {2} and len(first.split()) == 1:
        yield _BY_SUFFIX[".az"]
    elif widths == {2} and lines[0].split()[0].startswith("-10"):
        yield _BY_SUFFIX[".el"]
