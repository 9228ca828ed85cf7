"""Who the parties to a case are, and on which licenses their stations stand."""

from __future__ import annotations

from models.events.schemas.cases import NoticeReceived
from remedyclock.evidence.casefile import CaseFile
from rules.cases import CaseFacts
from rules.facts import Area, Facts

NOT_ON_RECORD = "not on record"


def legal_name(facts: Facts, licensee: str | None) -> str:
    """Its full name, or failing that the one that events call it by."""
    defined = facts.licensees.get(licensee or "")
    if defined and defined.full_name:
        return defined.full_name
    return licensee or NOT_ON_RECORD


def frn(facts: Facts, licensee: str | None) -> str:
    defined = facts.licensees.get(licensee or "")
    if defined and defined.frn:
        return defined.frn
    return NOT_ON_RECORD


def operator_rows(case: CaseFacts) -> list[tuple[str, ...]]:
    """A label, then the interferer's operator and the victim's, at receipt."""
    operators = (case.parties.owed_by, case.parties.owed_to)
    return [
        ("Operator", *(legal_name(case.facts, each) for each in operators)),
        ("FRN", *(frn(case.facts, each) for each in operators)),
    ]


LICENSE_HEADINGS = ("Call sign", "Service area", "License holder", "Holder's FRN")


def license_row(facts: Facts, name: str | None, area: Area | None) -> tuple[str, ...]:
    """The cells under `LICENSE_HEADINGS`. A station may name an area that is not on file."""
    if area is None:
        return NOT_ON_RECORD, name or NOT_ON_RECORD, NOT_ON_RECORD, NOT_ON_RECORD
    shown = f"{area.name} (estimated boundary)" if area.estimated else area.name
    holder = area.licensee
    return area.call_sign or NOT_ON_RECORD, shown, legal_name(facts, holder), frn(facts, holder)


def caution_on_interferer(file: CaseFile) -> str | None:
    """What staff worked out for themselves must not pass, outside, for what the notice said."""
    case = file.case_facts
    if case is None or case.notice.interferer is None:
        return None
    named = case.notice.interferer
    versions = [each.event for each in file.stored if isinstance(each.event, NoticeReceived)]
    if all(version.interferer == named for version in versions):
        return None
    return (
        f"The notice was not always recorded as naming {named}. "
        "If its sender never named that station, this tells them which it is. Ask counsel."
    )
