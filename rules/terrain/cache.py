"""A fixed amount of memory for the blocks of terrain that were read last."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.windows import Window

from rules.network.geometry import Floats, Indices
from rules.terrain.files import TerrainFile
from rules.terrain.zero_fill import Heights, is_wall, shore_heights

_Integers = NDArray[np.signedinteger[Any]]

_SHIFT = 8
_BLOCK = 1 << _SHIFT
_SIDE = _BLOCK + 1  # A block repeats its neighbors' first pixels, so no cell spans two.
_SLOTS = 384  # 97 MB
_ABSENT = -1

# In pixels. A short stretch of real coast can be all cliff, so a wall must be long to count.
_SHORTEST_WALL_IN_FILE = 16
_SHORTEST_WALL_IN_BLOCK = _BLOCK
_MOST_PIXELS_SURVEYED = 16_000_000


class BlockCache:
    """Blocks share one array, so any mix of pixels is one vectorized lookup. Not thread-safe."""

    def __init__(self, slots: int = _SLOTS) -> None:
        self._blocks = np.empty((slots, _SIDE, _SIDE), np.float32)
        self._last_used = np.zeros(slots, np.int64)
        self._owners: dict[int, tuple[Indices, int]] = {}
        self._tables: dict[TerrainFile, Indices] = {}
        self._lookups = 0
        self._is_walled: dict[TerrainFile, bool] = {}
        self.unreadable: dict[TerrainFile, str] = {}
        self.zero_filled: set[TerrainFile] = set()

    def interpolate(self, file: TerrainFile, rows: Floats, cols: Floats) -> Floats:
        """Bilinear elevations at points that lie within the file's pixel centers."""
        # Arithmetic on 32 bits is twice as fast, and no file has more rows than they can count.
        top = rows.astype(np.int32)
        left = cols.astype(np.int32)
        slots = self._slots(file, _block_numbers(file, top, left))
        if slots is None:
            halves = zip(np.array_split(rows, 2), np.array_split(cols, 2), strict=True)
            return np.concatenate([self.interpolate(file, *half) for half in halves])

        pixels = self._blocks.reshape(-1)
        at = slots * _SIDE**2
        at += (top & (_BLOCK - 1)) * _SIDE + (left & (_BLOCK - 1))
        # Single precision is good to a tenth of a millimeter here, and twice as fast.
        down = (rows - top).astype(np.float32)
        across = (cols - left).astype(np.float32)
        # Shifting the array reaches the other corners without another array of indices.
        upper_left = pixels.take(at)
        lower_left = pixels[_SIDE:].take(at)
        upper = upper_left + across * (pixels[1:].take(at) - upper_left)
        lower = lower_left + across * (pixels[_SIDE + 1 :].take(at) - lower_left)
        return np.asarray(upper + down * (lower - upper), np.float64)

    def pixels(self, file: TerrainFile, rows: Indices, cols: Indices) -> Floats:
        """The elevations of whole pixels."""
        slots = self._slots(file, _block_numbers(file, rows, cols))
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
        """Read blocks into the cache. One that cannot be read is unknown ground."""
        slots = [self._evict(self._tables[file], block) for block in blocks]
        self._blocks[slots] = np.nan
        with self._noting_damage(file), rasterio.open(file.address) as raster:
            for slot, block in zip(slots, blocks, strict=True):
                # Each by itself, so that no block's fate depends on those read with it.
                with self._noting_damage(file):
                    self._blocks[slot] = self._read_block(file, raster, block)

    @contextmanager
    def _noting_damage(self, file: TerrainFile) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            # GDAL's errors share no base, and a file that was replaced fails in NumPy instead.
            self.unreadable[file] = str(error.__cause__ or error)

    def _read_block(self, file: TerrainFile, raster: rasterio.DatasetReader, block: int) -> Heights:
        block_row, block_col = divmod(block, _blocks_across(file))
        top = block_row * _BLOCK
        left = block_col * _BLOCK
        height = min(_SIDE, file.height - top)
        width = min(_SIDE, file.width - left)
        meters = file.read(raster, Window(left, top, width, height))
        zeros = meters == 0
        if zeros.any() and self._zeros_are_fill(file, raster, meters):
            meters[zeros] = np.nan
            self.zero_filled.add(file)
        if meters.shape == (_SIDE, _SIDE):
            return meters
        return np.pad(meters, ((0, _SIDE - height), (0, _SIDE - width)), mode="edge")

    def _zeros_are_fill(
        self, file: TerrainFile, raster: rasterio.DatasetReader, block: Heights
    ) -> bool:
        """The block's own shore decides if it can. Otherwise the whole file's does."""
        shore = shore_heights(block)
        if len(shore) and not is_wall(shore, file.pixel_m):
            return False
        if len(shore) >= _SHORTEST_WALL_IN_BLOCK:
            return True
        if file not in self._is_walled:
            self._is_walled[file] = _is_walled(file, raster)
        return self._is_walled[file]

    def _evict(self, table: Indices, block: int) -> int:
        """Give this block the slot that has gone unused for longest."""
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


def _block_numbers(file: TerrainFile, rows: _Integers, cols: _Integers) -> Indices:
    numbers: Indices = (rows >> _SHIFT) * _blocks_across(file) + (cols >> _SHIFT)
    return numbers


def _is_walled(file: TerrainFile, raster: rasterio.DatasetReader) -> bool:
    """Whether the file's zeros end at a wall. Of a very large file, only some strips are read."""
    stride = _BLOCK * math.ceil(file.width * file.height / _MOST_PIXELS_SURVEYED)
    shores = []
    for top in range(0, file.height, stride):
        strip = Window(0, top, file.width, min(_SIDE, file.height - top))
        shores.append(shore_heights(file.read(raster, strip)))
    shore = np.concatenate(shores)
    return len(shore) >= _SHORTEST_WALL_IN_FILE and is_wall(shore, file.pixel_m)
