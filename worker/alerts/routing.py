"""Who gets an alert. Where the settings would leave nobody, it goes wider."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from models import subjects
from models.settings.contacts import Contact, Destination
from rules.verdicts import Verdict


def about_clock(verdict: Verdict, depends_on: Iterable[str]) -> list[str]:
    """The subjects that contacts' filters are matched against.

    While one side of a case is unknown, the other side's licensee or area is left out: the
    unknown side may be the one that owes the fix.
    """
    unknown = verdict.unknown_whereabouts
    return [subject for subject in depends_on if subjects.split(subject)[0] not in unknown]


def concerns(contact: Contact, about: Collection[str]) -> bool:
    """Whether the contact's filters let this through. What names no area could be in any."""
    for kind, followed in (("licensee", contact.licensees), ("area", contact.areas)):
        if not followed:
            continue
        named = subjects.names(kind, about)
        if named and named.isdisjoint(followed):
            return False
    return True


def people_among(destinations: Iterable[Destination]) -> list[Destination]:
    """Those that a person reads. A webhook can accept an alert that nobody ever sees."""
    return [each for each in destinations if each.channel != "webhook"]


def recipients(
    everyone: Iterable[Destination], tier: int, about: Collection[str], failing: Collection[str]
) -> list[str]:
    """The names of the destinations that get an alert of this tier, about these subjects."""
    everyone = list(everyone)
    chosen = _choose(everyone, tier, about, failing)
    if all(person.name in failing for person in people_among(chosen)):
        chosen += _choose(people_among(everyone), tier, about, failing)
    return list(dict.fromkeys(each.name for each in chosen))


def destinations_of_owner(everyone: Iterable[Destination], owner: str | None) -> list[str]:
    """An owner is a contact, or a user of the console that a contact stands for."""
    return [each.name for each in everyone if owner and each.contact.answers_to(owner)]


def _choose(
    candidates: list[Destination], tier: int, about: Collection[str], failing: Collection[str]
) -> list[Destination]:
    """Tiers 1 to `tier`, and as many more as it takes to include a destination that works."""
    concerned = [each for each in candidates if concerns(each.contact, about)]
    for group in (concerned, candidates):
        working_tiers = [each.contact.tier for each in group if each.name not in failing]
        if working_tiers:
            highest = max(tier, min(working_tiers))
            return [each for each in group if each.contact.tier <= highest]
    # All are failing, so the alert waits for whichever comes back first.
    return concerned or candidates
