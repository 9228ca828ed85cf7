"""The least change of each kind that would end a running case.

goal       what any remedy must achieve
signal     how the sectors add up at the victim, and the least that each must give up
quieting   a cut, and more downtilt
vacating   leaving the shared channels
lowering   lowering the antenna
neighbors  toward whom a change would be an increase
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from rules.remedies.goal import Goal
from rules.remedies.lowering import lower
from rules.remedies.offers import Kind, Offer, UnavailableError
from rules.remedies.quieting import awaits_measurement, cut, only_measure, tilt
from rules.remedies.vacating import vacate

# Simplest first. A cut is a setting, and lowering takes a crew.
_KINDS: dict[Kind, Callable[[Goal], Offer]] = {
    "cut": cut,
    "tilt": tilt,
    "vacate": vacate,
    "lower": lower,
}


class Choices(NamedTuple):
    """The offers, simplest first, and why each other kind has none."""

    offers: list[Offer]
    unavailable: dict[Kind, str]


def find_choices(goal: Goal) -> Choices:
    offers = []
    unavailable = {}
    for kind, find in _KINDS.items():
        try:
            offers.append(find(goal))
        except UnavailableError as error:
            unavailable[kind] = str(error)
    # Taking a sector off the air is quick, but it is nobody's first choice.
    offers.sort(key=lambda offer: offer.silences_a_sector)
    return Choices(offers, unavailable)


def simplest(goal: Goal) -> str | None:
    """The one thing to do, for a reader who has no time to compare."""
    if awaits_measurement(goal):
        return only_measure(goal)
    offers = find_choices(goal).offers
    # Going off the air is left for a reader who can see why nothing else was offered.
    if not offers or offers[0].silences_a_sector:
        return None
    return offers[0].text
