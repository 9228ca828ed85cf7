"""A fixed amount of memory for the blocks of terrain that were read last."""

from __future__ import annotations

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.errors import RasterioError
from rasterio.windows import Window

from rules.geometry import Floats, Indices
from rules.terrain.files import TerrainFile

_SHIFT = 8
_BLOCK = 1 << _SHIFT
_SIDE = _BLOCK + 1  # A block repeats its neighbors' first pixels, so no cell spans two.
_SLOTS = 384  # 97 MB
_ABSENT = -1


class BlockCache:
    """Blocks share one array, so any mix of pixels is one vectorized lookup. Not thread-safe."""

    def __init__(self, slots: int = _SLOTS) -> None:
        self._blocks = np.empty((slots, _SIDE, _SIDE), np.float32)
        self._last_used = np.zeros(slots, np.int64)
        self._owners: dict[int, tuple[Indices, int]] = {}
        self._tables: dict[TerrainFile, Indices] = {}
        self._lookups = 0
        self.unreadable: dict[TerrainFile, str] = {}

    def interpolate(self, file: TerrainFile, rows: Floats, cols: Floats) -> Floats:
        """Bilinear elevations at points that lie within the file's pixel centers."""
        top, left = rows.astype(np.intp), cols.astype(np.intp)
        slots = self._slots(file, (top >> _SHIFT) * _blocks_across(file) + (left >> _SHIFT))
        if slots is None:
            halves = zip(np.array_split(rows, 2), np.array_split(cols, 2), strict=True)
            return np.concatenate([self.interpolate(file, *half) for half in halves])

        pixels = self._blocks.reshape(-1)
        at = (slots * _SIDE + (top & (_BLOCK - 1))) * _SIDE + (left & (_BLOCK - 1))
        # Single precision is good to a tenth of a millimeter here, and twice as fast.
        down, across = (rows - top).astype(np.float32), (cols - left).astype(np.float32)
        upper_left, lower_left = pixels.take(at), pixels[_SIDE:].take(at)
        upper = upper_left + across * (pixels[1:].take(at) - upper_left)
        lower = lower_left + across * (pixels[_SIDE + 1 :].take(at) - lower_left)
        return np.asarray(upper + down * (lower - upper), np.float64)

    def pixels(self, file: TerrainFile, rows: Indices, cols: Indices) -> Floats:
        slots = self._slots(file, (rows >> _SHIFT) * _blocks_across(file) + (cols >> _SHIFT))
        if slots is None:
            halves = zip(np.array_split(rows, 2), np.array_split(cols, 2), strict=True)
            return np.concatenate([self.pixels(file, *half) for half in halves])
        return np.asarray(self._blocks[slots, rows & (_BLOCK - 1), cols & (_BLOCK - 1)], np.float64)

    def _slots(self, file: TerrainFile, blocks: Indices) -> Indices | None:
        """Where each block is held, after reading those that were not. None if they cannot fit."""
        if file not in self._tables:
            count = _blocks_across(file) * ((file.height - 1 >> _SHIFT) + 1)
            self._tables[file] = np.full(count, _ABSENT, np.intp)
        table = self._tables[file]
        slots = table.take(blocks)
        self._lookups += 1
        if slots.min() == _ABSENT:
            needed = np.unique(blocks)
            if len(needed) > len(self._blocks):
                return None
            held = table[needed]
            self._last_used[held[held != _ABSENT]] = self._lookups
            self._load(file, needed[held == _ABSENT].tolist())
            return table.take(blocks)
        # Neighboring points share blocks, so a sample of them keeps the ages near enough.
        self._last_used[slots[::16]] = self._lookups
        return slots

    def _load(self, file: TerrainFile, blocks: list[int]) -> None:
        slots = [self._evict(self._tables[file], block) for block in blocks]
        self._blocks[slots] = np.nan
        try:
            with rasterio.open(file.address) as raster:
                for slot, block in zip(slots, blocks, strict=True):
                    self._blocks[slot] = _read_block(file, raster, block)
        except RasterioError as error:
            self.unreadable[file] = str(error.__cause__ or error)

    def _evict(self, table: Indices, block: int) -> int:
        slot = int(self._last_used.argmin())
        if slot in self._owners:
            old_table, old_block = self._owners[slot]
            old_table[old_block] = _ABSENT
        self._owners[slot] = (table, block)
        self._last_used[slot] = self._lookups
        table[block] = slot
        return slot


def _blocks_across(file: TerrainFile) -> int:
    return (file.width - 1 >> _SHIFT) + 1


def _read_block(
    file: TerrainFile, raster: rasterio.DatasetReader, block: int
) -> NDArray[np.float32]:
    top, left = (index * _BLOCK for index in divmod(block, _blocks_across(file)))
    height, width = min(_SIDE, file.height - top), min(_SIDE, file.width - left)
    meters = file.read(raster, Window(left, top, width, height))
    return np.pad(meters, ((0, _SIDE - height), (0, _SIDE - width)), mode="edge")
