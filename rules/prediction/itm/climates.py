"""The empirical curves of the seven radio climates, from listing sections 29, 30 and 34."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rules.network.geometry import Floats


class Curve(NamedTuple):
    """Decibels against effective distance: a rise to a plateau, with a peak on top of it."""

    plateau_db: float
    peak_db: float
    rise_km: float
    peak_km: float
    peak_width_km: float

    def at(self, effective_km: Floats) -> Floats:
        peak_db = self.peak_db / (1 + ((effective_km - self.peak_km) / self.peak_width_km) ** 2)
        rise = (effective_km / self.rise_km) ** 2
        return (self.plateau_db + peak_db) * rise / (1 + rise)


class FrequencyFactor(NamedTuple):
    """What a curve is multiplied by. It peaks near 360 MHz."""

    base: float = 1
    peak: float = 0
    sharpness: float = 0

    def at(self, wave_number: Floats) -> Floats:
        return self.base + self.peak / (1 + (self.sharpness * np.log(0.133 * wave_number)) ** 2)


class Climate(NamedTuple):
    median: Curve  # V_med, (5.5)
    fading: Curve  # sigma_T-, (5.7)
    enhancement: Curve  # sigma_T+, (5.7)
    ducting_deviate: float  # z_D, table 5.1
    ducting_ratio: float  # C_D, table 5.1
    fading_factor: FrequencyFactor = FrequencyFactor()
    enhancement_factor: FrequencyFactor = FrequencyFactor()


EQUATORIAL = Climate(
    median=Curve(-9.67, 12.7, 144.9, 190.3, 133.8),
    fading=Curve(2.13, 159.5, 762.2, 123.6, 94.5),
    enhancement=Curve(2.11, 102.3, 636.9, 134.8, 95.6),
    ducting_deviate=1.282,
    ducting_ratio=1.224,
)
CONTINENTAL_SUBTROPICAL = Climate(
    median=Curve(-0.62, 9.19, 228.9, 205.2, 143.6),
    fading=Curve(2.66, 7.67, 100.4, 172.5, 136.4),
    enhancement=Curve(6.87, 15.53, 138.7, 143.7, 98.6),
    ducting_deviate=2.161,
    ducting_ratio=0.801,
    enhancement_factor=FrequencyFactor(0.93, 0.31, 2.0),
)
MARITIME_SUBTROPICAL = Climate(
    median=Curve(1.26, 15.5, 262.6, 185.2, 99.8),
    fading=Curve(6.11, 6.65, 138.2, 242.2, 178.6),
    enhancement=Curve(10.08, 9.6, 165.3, 225.7, 129.7),
    ducting_deviate=1.282,
    ducting_ratio=1.38,
)
DESERT = Climate(
    median=Curve(-9.21, 9.05, 84.1, 101.1, 98.6),
    fading=Curve(1.98, 13.11, 139.1, 132.7, 193.5),
    enhancement=Curve(3.68, 159.3, 464.4, 93.1, 94.2),
    ducting_deviate=20,
    ducting_ratio=1,
    enhancement_factor=FrequencyFactor(0.93, 0.19, 1.79),
)
CONTINENTAL_TEMPERATE = Climate(
    median=Curve(-0.62, 9.19, 228.9, 205.2, 143.6),
    fading=Curve(2.68, 7.16, 93.7, 186.8, 133.5),
    enhancement=Curve(4.75, 8.12, 93.2, 135.9, 113.4),
    ducting_deviate=1.282,
    ducting_ratio=1.224,
    fading_factor=FrequencyFactor(0.92, 0.25, 1.77),
    enhancement_factor=FrequencyFactor(0.93, 0.31, 2.0),
)
MARITIME_TEMPERATE_OVER_LAND = Climate(
    median=Curve(-0.39, 2.86, 141.7, 315.9, 167.4),
    fading=Curve(6.86, 10.38, 187.8, 169.6, 108.9),
    enhancement=Curve(8.58, 13.97, 216.0, 152.0, 122.7),
    ducting_deviate=1.282,
    ducting_ratio=1.518,
)
MARITIME_TEMPERATE_OVER_SEA = Climate(
    median=Curve(3.15, 857.9, 2222.0, 164.8, 116.3),
    fading=Curve(8.51, 169.8, 609.8, 119.9, 106.6),
    enhancement=Curve(8.43, 8.19, 136.2, 188.5, 122.9),
    ducting_deviate=1.282,
    ducting_ratio=1.518,
)

# By the numbers that the model's programs give them.
CLIMATES = {
    1: EQUATORIAL,
    2: CONTINENTAL_SUBTROPICAL,
    3: MARITIME_SUBTROPICAL,
    4: DESERT,
    5: CONTINENTAL_TEMPERATE,
    6: MARITIME_TEMPERATE_OVER_LAND,
    7: MARITIME_TEMPERATE_OVER_SEA,
}
