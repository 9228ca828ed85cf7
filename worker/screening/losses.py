"""Path loss is slow to work out, and does not depend on power or antennas. So it is kept."""

from __future__ import annotations

import hashlib
import struct
from collections.abc import Iterable, Sequence

import numpy as np

import rules
from models.screening.store import StoredPair
from rules.prediction.levels import Link, Prediction, with_losses
from rules.prediction.paths import Path, Paths
from rules.terrain.sources import Bounds
from worker.runtime.terrain_index import IndexedTerrain

# At its edge, a file also gives the ground just inside the next one.
_SEAM_DEG = 0.02


class KeptLosses:
    """Predicts, with the stored loss for each path that is the same as it was."""

    def __init__(self, indexed: IndexedTerrain, stored: Iterable[StoredPair]) -> None:
        self._indexed = indexed
        # An unknown loss is tried again, in case it was only that a file failed to read.
        self._stored = {pair.path: pair for pair in stored if pair.loss_db is not None}
        self._hashes: dict[Path, int] = {}

    def predict(self, links: Sequence[Link | None]) -> list[Prediction | None]:
        self._hash_paths([link.path for link in links if link])
        predictions = [self._from_stored(link) if link else None for link in links]
        missing = [index for index, link in enumerate(links) if link and not predictions[index]]
        worked_out = with_losses([links[index] for index in missing], self._indexed.terrain)
        for index, prediction in zip(missing, worked_out, strict=True):
            predictions[index] = prediction
        return predictions

    def columns(self, prediction: Prediction) -> dict[str, float | None]:
        """What to store with a pair, so that its loss can be used again."""
        return {
            "path": self._hashes[prediction.link.path],
            "loss_db": prediction.loss_db,
            "loss_10_db": prediction.loss_10_db,
            "free_space_db": prediction.free_space_db,
        }

    def _from_stored(self, link: Link) -> Prediction | None:
        pair = self._stored.get(self._hashes[link.path])
        if pair is None or pair.separation_km is None or pair.free_space_db is None:
            return None
        losses_db = (pair.free_space_db, pair.loss_db, pair.loss_10_db)
        return Prediction(link, pair.separation_km, *losses_db)

    def _hash_paths(self, paths: list[Path]) -> None:
        """Hash all that each loss depends on: the path, the files under it, and the model."""
        if not paths:
            return
        for path, files in zip(paths, self._hash_files_under(Paths.of(paths)), strict=True):
            self._hashes[path] = _hash(struct.pack("<7dq", *path, files) + rules.VERSION.encode())

    def _hash_files_under(self, paths: Paths) -> list[int]:
        # A geodesic bows toward the pole, by no more than this.
        margin = _SEAM_DEG + (paths.tx_lon - paths.rx_lon) ** 2 / 900
        west = np.minimum(paths.tx_lon, paths.rx_lon) - margin
        south = np.minimum(paths.tx_lat, paths.rx_lat) - margin
        east = np.maximum(paths.tx_lon, paths.rx_lon) + margin
        north = np.maximum(paths.tx_lat, paths.rx_lat) + margin
        around_all = Bounds(west.min(), south.min(), east.max(), north.max())

        hashes = np.zeros(len(west), np.int64)
        for file in self._indexed.terrain.files:
            box = file.bounds
            if not box.meets(around_all):
                continue
            is_under = (west <= box.east) & (east >= box.west)
            is_under &= (south <= box.north) & (north >= box.south)
            stamp = self._indexed.stamps.get(str(file.path))
            hashes[is_under] ^= _hash(ascii([file.address, stamp]).encode())
        listed: list[int] = hashes.tolist()
        return listed


def _hash(data: bytes) -> int:
    """One that fits a 64-bit column."""
    return int.from_bytes(hashlib.blake2b(data, digest_size=8).digest(), signed=True)
