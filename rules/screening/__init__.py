"""Testing every pair of stations before any notice comes."""

from rules.screening.pairs import ExposedPair, Pairs, Screening
from rules.screening.shifts import Shift, find_shifts

__all__ = ["ExposedPair", "Pairs", "Screening", "Shift", "find_shifts"]
