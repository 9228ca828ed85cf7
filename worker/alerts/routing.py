"""Who gets an alert. Where the settings would leave nobody, it goes wider."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from models import subjects
from models.settings.contacts import Contact, Destination
from rules.verdicts import Verdict


def about_clock(verdict: Verdict, depends_on: Iterable[str]) -> list[str]:
    """One known side must not hide an unknown one, which may be the side that owes the fix."""
    unknown = verdict.unknown_whereabouts
    return [subject for subject in depends_on if subjects.split(subject)[0] not in unknown]


def concerns(contact: Contact, about: Collection[str]) -> bool:
    """A licensee or area that is not known yet could be anybody's."""
    for kind, wanted in (("licensee", contact.licensees), ("area", contact.areas)):
        named = subjects.names(kind, about) if wanted else None
        if named and named.isdisjoint(wanted):
            return False
    return True


def recipients(
    everyone: Iterable[Destination], tier: int, about: Collection[str], failing: Collection[str]
) -> list[str]:
    """Tiers 1 to `tier`, and as many more as it takes to include a destination that works."""
    everyone = list(everyone)
    concerned = [each for each in everyone if concerns(each.contact, about)]
    for group in (concerned, everyone):
        if working := [each.contact.tier for each in group if each.name not in failing]:
            return [each.name for each in group if each.contact.tier <= max(tier, min(working))]
    return [each.name for each in concerned or everyone]
