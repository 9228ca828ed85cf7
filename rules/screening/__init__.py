"""Testing every pair of stations before any notice comes.

A large network has millions of pairs, so this works on arrays. A station is its index in
`Network.stations`, and NaN stands for a figure that is unknown. The modules, in order of use:

    groups    which areas two stations have on the channels that they share
    network   which stations make a pair
    margins   how far each antenna stands above its benchmark
    outlook   which window a notice would carry
    pairs     which pairs are exposed
    signals   what level is predicted on each exposed pair, and which are the riskiest
    shifts    what got worse between two screenings
"""

from rules.screening.pairs import ExposedPair, Pairs, Screening
from rules.screening.shifts import find_shifts
from rules.shifts import Shift

__all__ = ["ExposedPair", "Pairs", "Screening", "Shift", "find_shifts"]
