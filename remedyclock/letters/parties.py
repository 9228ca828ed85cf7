"""Who writes a letter, and to whom. Only what identifies a licensee is taken from its record."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from models import licensees, subjects
from remedyclock.letters.phrases import license_name
from rules.facts import Area, Facts, Licensee
from rules.wording import listing
from worker.runtime.process import Runtime
from worker.watch.network import load_facts

# What every mail program takes without quoting.
ADDRESS = re.compile(r"[\w+'=%&/-]+(\.[\w+'=%&/-]+)*@[\w-]+(\.[\w-]+)+")


class Party(NamedTuple):
    """A licensee in a letter. `role` says why it is written to."""

    licensee: Licensee
    role: str = ""

    @property
    def name(self) -> str:
        return self.licensee.full_name or self.licensee.name

    @property
    def email(self) -> str | None:
        email = self.licensee.email
        if email and ADDRESS.fullmatch(email):
            return email
        return None

    def lines(self) -> list[str]:
        """Its name and address, as they head a letter."""
        licensee = self.licensee
        frn = licensee.frn and f"FRN {licensee.frn}"
        lines = [self.name, self.role, frn, *(licensee.address or "").splitlines()]
        lines.append(" · ".join(filter(None, [licensee.email, licensee.phone])))
        return [line.strip() for line in lines if line and line.strip()]


def party(facts: Facts, name: str, role: str = "") -> Party:
    """A licensee that is not on file is known by its name alone."""
    return Party(facts.licensees.get(name) or Licensee(name, ours=False), role)


def our_licensees(runtime: Runtime) -> list[str]:
    with runtime.database.read() as connection:
        return [each.licensee for each in licensees.defined(connection) if each.ours]


def load_licensees(runtime: Runtime, *names: str) -> Facts:
    return load_facts(runtime, [subjects.key("licensee", name) for name in names])


def our_side(facts: Facts, operator: str | None, areas: Iterable[Area | None]) -> Party | None:
    """Which of our licensees answers for a station: its operator, or else a holder."""
    for name in [operator, *(area.licensee for area in areas if area)]:
        if name and facts.is_ours(name):
            return party(facts, name)
    return None


def their_side(
    facts: Facts, operator: str | None, areas: Iterable[Area | None], sender: Party
) -> list[Party]:
    """The operator, and each holder. Either may be the one that the lease makes answer."""
    licenses: dict[str, list[str]] = {}
    if operator:
        licenses[operator] = []
    for area in filter(None, areas):
        held = licenses.setdefault(area.licensee, [])
        if license_name(area) not in held:
            held.append(license_name(area))
    licenses.pop(sender.licensee.name, None)

    parties = []
    for name, held in licenses.items():
        role = f"Holder of {listing(held)}"
        if name == operator:
            role = f"Operator, and holder of {listing(held)}" if held else "Operator"
        parties.append(party(facts, name, role))
    return parties


def gaps(sender: Party, recipients: list[Party]) -> Iterator[str]:
    """What staff should know of the parties' records before they send the letter."""
    for each in recipients:
        if each.email is None:
            yield f"No usable email address is on file for {each.name}."
    unnamed = [each.name for each in [sender, *recipients] if not each.licensee.full_name]
    if unnamed:
        yield f"No full name is on file for {listing(unnamed)}, so the letter uses the short one."
