"""A table of radio paths, for `pathloss`. It is read as an import is, but nothing is stored."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np
import pydantic

from models.errors import excerpt
from remedyclock.importers.known_formats import refuse_other_formats
from remedyclock.importers.plans import Draft
from remedyclock.importers.tables import read_table
from remedyclock.importers.tables.fields import POSITION, Field, Notation, quantity
from remedyclock.importers.tables.numbers import LENGTH, read_quantity
from rules.network.geometry import Floats
from rules.prediction.paths import Paths

MEDIAN_PERCENT = 50.0

# The ranges that the model is made for.
_Height = Annotated[float, pydantic.Field(ge=0, le=3_000)]
_Frequency = Annotated[float, pydantic.Field(ge=20, le=20_000)]

_LAT, _LON, _DATUM = POSITION
_ENDS = {"tx": ("tx", "transmitter", "transmit"), "rx": ("rx", "receiver", "receive")}


class PathTable(NamedTuple):
    """The paths in the file's order, each with its share of the time and its line."""

    paths: Paths
    time_percents: Floats
    lines: list[int]


def read_paths(draft: Draft) -> PathTable:
    if not draft.data or draft.data.isspace():
        draft.refuse("the file is empty")
    refuse_other_formats(draft, "paths")
    records = read_table(draft, _fields(), Paths._fields).records
    # A faulty cell has no value.
    columns = {}
    for field in Paths._fields:
        columns[field] = np.array([record.values.get(field, np.nan) for record in records])
    lines = [record.line for record in records]
    _check_degrees(draft, columns, lines)
    draft.stop_if_faulty()

    percents = np.array([record.values.get("time_percent") or MEDIAN_PERCENT for record in records])
    if percents.max() < 1:
        draft.warn("Every time_percent is below 1. For half of the time, write 50 and not 0.5.")
    return PathTable(Paths(**columns), percents, lines)


def _fields() -> list[Field]:
    fields = []
    for end in _ENDS:
        heights = _spellings(end, "height antennaheight antheight agl")
        fields += [
            replace(_LAT, name=f"{end}_lat", spellings=_spellings(end, "lat latitude")),
            replace(_LON, name=f"{end}_lon", spellings=_spellings(end, "lon longitude long lng")),
            quantity(f"{end}_height_m", heights, LENGTH, _Height, "agl|aboveground"),
        ]
    return [
        *fields,
        quantity("mhz", "mhz frequency freq f", {"mhz": float}, _Frequency),
        Field("time_percent", "timepercent time percentoftime timepct", _read_percent, "number"),
        _DATUM,
    ]


def _spellings(end: str, words: str) -> str:
    """Each word with a name for this end before it, as in "Tx Lat", or after it."""
    spellings = []
    for word in words.split():
        for name in _ENDS[end]:
            spellings += [name + word, word + name]
    return " ".join(spellings)


def _read_percent(text: str, notation: Notation) -> float:
    if text.endswith("%"):
        text = text.removesuffix("%").strip()
    percent, unit = read_quantity(text, notation.decimal)
    if unit or not 0.001 <= percent <= 99.999:
        raise ValueError(f"{excerpt(text)} is not a percentage above 0 and below 100")
    return percent


def _check_degrees(draft: Draft, columns: dict[str, Floats], lines: list[int]) -> None:
    for field, most in (("tx_lat", 90), ("tx_lon", 180), ("rx_lat", 90), ("rx_lon", 180)):
        for row in np.flatnonzero(np.abs(columns[field]) > most):
            cause = f"{columns[field][row]:g} is not between -{most} and {most} degrees"
            draft.fault(cause, field, lines[row])
