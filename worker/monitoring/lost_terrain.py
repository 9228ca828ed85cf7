"""Noticing that terrain files have gone or been cut short."""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from models import state
from rules.terrain.sources import Bounds
from rules.wording import count
from worker.monitoring import losses
from worker.monitoring.losses import Loss
from worker.runtime.process import Runtime
from worker.runtime.terrain_index import IndexedTerrain

if TYPE_CHECKING:
    from rules.terrain.files import TerrainFile
    from rules.terrain.mosaic import Terrain

# Each file that has been usable, by path: its grid spacing, its bounds, and the stamp that it had
# when it proved unreadable, if it has.
_KNOWN = "terrain_known"
# The fingerprint of the files when none was found missing, which spares looking at each again.
# `terrain_index.REVIEWED` cannot serve: it moves on while a loss stands, and this must not.
_FOUND_WHOLE = "terrain_found_whole"
_MOST_NAMED = 200


def check_terrain(runtime: Runtime, indexed: IndexedTerrain) -> None:
    terrain, stamps, fingerprint = indexed
    with runtime.database.read() as connection:
        found_whole = state.get(connection, _FOUND_WHOLE).value
        if found_whole == fingerprint and not terrain.damaged:
            return
        before: dict[str, dict[str, Any]] = state.get(connection, _KNOWN).value or {}
        accepted = losses.accepted_items(connection, "terrain")

    # Only the process that read a bad block knows of it, so the others go by the stamp.
    unreadable = {path for path, file in before.items() if file.get("bad") == stamps.get(path, "")}
    unreadable.update(map(str, terrain.damaged))
    whole = {str(file.path): file for file in _whole_files(terrain)}
    usable = {path: file for path, file in whole.items() if path not in unreadable}

    lost = {}
    for path, known in before.items():
        if path in usable or path in accepted or _is_replaced(known, usable):
            continue
        lost[path] = {**known, "bad": stamps.get(path) if path in unreadable else None}
    after = {path: {"arcsec": f.arcsec, "bounds": list(f.bounds)} for path, f in usable.items()}
    after |= lost
    if after != before:
        with runtime.database.write() as transaction:
            state.put(transaction, _KNOWN, after)
            state.put(transaction, _FOUND_WHOLE, None)
            # A file that was accepted as lost, and came back, can be lost again.
            losses.withdraw_acceptance(transaction, "terrain")
    if lost:
        losses.report(runtime, _describe(sorted(lost), stamps))
        return
    losses.end(runtime, "terrain", "The terrain files can be read again.")
    if not unreadable:
        with runtime.database.write() as transaction:
            # Unless another process has found a bad block meanwhile.
            if (state.get(transaction.connection, _KNOWN).value or {}) == after:
                state.put(transaction, _FOUND_WHOLE, fingerprint)


@lru_cache(maxsize=1)
def _whole_files(terrain: Terrain) -> list[TerrainFile]:
    return [file for file in terrain.files if file.is_whole()]


def _is_replaced(known: dict[str, Any], usable: dict[str, TerrainFile]) -> bool:
    """Whether one file has all of the same ground, at least as finely: it was moved or updated."""
    west, south, east, north = Bounds(*known["bounds"])
    slack = known["arcsec"] / 3600
    for file in usable.values():
        covers_width = file.bounds.west <= west + slack and file.bounds.east >= east - slack
        covers_height = file.bounds.south <= south + slack and file.bounds.north >= north - slack
        if covers_width and covers_height and file.arcsec <= known["arcsec"] * 1.001:
            return True
    return False


def _describe(paths: list[str], stamps: dict[str, str]) -> Loss:
    lines = ["Cases keep the elevations that they have. New ones there are provisional."]
    for path in paths[:_MOST_NAMED]:
        lines.append(f"Cannot be read: {path}" if path in stamps else f"Gone: {path}")
    summary = f"Terrain is missing or damaged: {Path(paths[0]).name}"
    if len(paths) > 1:
        summary += f" and {count(len(paths) - 1, 'more file')}"
    return Loss(cause="terrain", summary=f"{summary}.", lines=lines, items=paths)
