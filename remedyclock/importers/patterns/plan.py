"""Defining the antenna patterns in a file, or replacing those of the same name."""

from __future__ import annotations

from models.events.schemas import Event
from remedyclock.importers.patterns.atoll import read_atoll
from remedyclock.importers.patterns.cuts import Antenna, check_losses
from remedyclock.importers.patterns.msi import is_msi, read_msi
from remedyclock.importers.patterns.nsma import is_nsma, read_nsma
from remedyclock.importers.plans import Draft, standing, tally, without
from remedyclock.importers.tables.markup import is_markup_table
from remedyclock.importers.tables.workbooks import is_workbook
from remedyclock.importers.text import decode, tidy
from rules.wording import count


def plan(draft: Draft) -> str:
    antennas = _read(draft)
    if name := tidy(draft.options.name):
        if len(antennas) > 1:
            cause = f"it names one pattern, but the file has {len(antennas):,}"
            draft.refuse(cause, draft.option("name"))
        antennas = [antenna._replace(name=name) for antenna in antennas]
    recorded = draft.load("pattern", [antenna.name for antenna in antennas])
    outcomes = []
    for antenna in draft.track(antennas):
        check_losses(draft, antenna)
        outcomes.append(_define(draft, antenna, recorded[antenna.name]))
    return tally(count(len(antennas), "pattern"), outcomes)


def _read(draft: Draft) -> list[Antenna]:
    if not is_workbook(draft.data) and not is_markup_table(draft.data):
        text = decode(draft)
        if is_nsma(text):
            return read_nsma(draft, text)
        if is_msi(text):
            return [read_msi(draft, text)]
    return read_atoll(draft)


def _define(draft: Draft, antenna: Antenna, recorded: list[Event]) -> str:
    content = {
        "type": "pattern.defined",
        "pattern": antenna.name,
        "horizontal_db": antenna.horizontal_db,
        "vertical_db": antenna.vertical_db,
    }
    current = standing(recorded)
    if current is None:
        draft.add(content, f"Define pattern {antenna.name}.", antenna.line)
        return "new"
    if without(current, "note", "source") == content:
        return "unchanged"
    draft.warn(
        f"Pattern {antenna.name} replaces another of that name, in every case past and present. "
        f"If this is another tilt or frequency, give it its own name with {draft.option('name')}."
    )
    draft.redefine(recorded, content, f"Replace pattern {antenna.name}.", antenna.line)
    return "changed"
