"""The map's layers and filters."""

from dataclasses import dataclass
from typing import Literal

from rules.network.spectrum import Spectrum

# "over" is the pairs that are predicted over the limit, and "exposed" is the others.
Layer = Literal["areas", "ours", "neighbors", "over", "exposed", "stretches", "names"]


@dataclass(frozen=True)
class Choices:
    """What the user has asked to see.

    With `station`, only that station's risks are shown. With `victim` too, only that one pair.
    """

    hidden: frozenset[Layer] = frozenset()
    spectrum: Spectrum | None = None
    station: str = ""
    victim: str = ""

    def admits(self, spectrum: Spectrum | None) -> bool:
        """Whatever has unknown spectrum might be on any channel, so it is always shown."""
        if self.spectrum is None or spectrum is None:
            return True
        return bool(spectrum & self.spectrum)
