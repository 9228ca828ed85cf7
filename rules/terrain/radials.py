"""All that deciding a clock needs of the terrain: § 24.53's average along one radial."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, Protocol

from rules.network.positions import Position

# § 24.53(c)
RADIAL_START_M = 3_000
RADIAL_END_M = 16_000
RADIAL_POINTS = 50


class FileUsed(Protocol):
    """What a verdict records of a terrain file."""

    @property
    def path(self) -> Path: ...
    @property
    def sha256(self) -> str: ...
    @property
    def unit(self) -> str: ...
    @property
    def arcsec(self) -> float: ...


class Radial(NamedTuple):
    """The terrain under a site, and its average from 3 to 16 km toward another."""

    ground_m: float | None
    average_m: float | None
    files: frozenset[FileUsed]


class RadialSource(Protocol):
    """The terrain files themselves, or the elevations that a case has kept."""

    @property
    def radial(self) -> Callable[[Position, Position | None], Radial]: ...
