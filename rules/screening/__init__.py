"""Testing every pair of stations before any notice comes."""

from rules.screening.results import ExposedPair, Screening
from rules.screening.shifts import Shift, find_shifts

__all__ = ["ExposedPair", "Screening", "Shift", "find_shifts"]
