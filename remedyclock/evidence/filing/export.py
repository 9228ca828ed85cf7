"""Making a case's filing, and saying what to look at before it is signed."""

from __future__ import annotations

import hashlib
from collections.abc import Collection
from typing import NamedTuple

from models import subjects
from models.errors import ConflictError
from remedyclock.evidence import enclosures
from remedyclock.evidence.casefile import CaseFile, open_case_file
from remedyclock.evidence.filing.statement import write_statement
from remedyclock.evidence.parties import caution_on_interferer
from rules.cases.groups import GroupOutcome
from rules.facts import Facts
from rules.verdicts import CaseVerdict
from rules.wording import count, listing
from worker.runtime.process import Runtime


class Filing(NamedTuple):
    """`cautions` are for whoever made it, and are not in the PDF."""

    pdf: bytes
    cautions: list[str]


def make_filing(
    runtime: Runtime, notice: str, actor: str, attachments: Collection[str] = ()
) -> Filing:
    """Write the filing of one notice, with these attachments as exhibits, and audit the export."""
    subject = subjects.key("case", notice)
    case = open_case_file(runtime, subject)
    verdict = _verdict_to_file(case)
    exhibits = enclosures.choose(runtime, case, attachments)
    pdf = write_statement(case, verdict, exhibits)
    details = {
        "sha256": hashlib.sha256(pdf).hexdigest(),
        "attachments": [exhibit.id for exhibit in exhibits],
    }
    with runtime.database.write() as transaction:
        transaction.audit.append("filing.exported", actor, subject, details)

    cautions = find_cautions(case)
    left_out = [each for each in enclosures.available(runtime, case) if each not in exhibits]
    if left_out:
        names = listing([f"{each.id} ({each.name})" for each in left_out])
        cautions.append(f"These attachments were not chosen, and are not exhibits: {names}.")
    return Filing(pdf, cautions)


def _verdict_to_file(case: CaseFile) -> CaseVerdict:
    """The verdict on the facts as they stand, so that every figure in the filing agrees with it."""
    recorded = case.clock.verdict
    verdict = case.derived
    if not isinstance(verdict, CaseVerdict) or not isinstance(recorded, CaseVerdict):
        raise ConflictError(f"notice {recorded.name} was voided or replaced, so it has no filing")
    # A case keeps its verdict when its terrain is lost, but its figures cannot be worked again.
    on_disk = {file.path.name for file in case.terrain.files}
    lost = [file.name for file in recorded.terrain if file.name not in on_disk]
    if lost and _averages_known(verdict) < _averages_known(recorded):
        raise ConflictError(f"the filing needs the terrain file {listing(lost)}; put it back")
    return verdict


def _averages_known(verdict: CaseVerdict) -> int:
    sides = (verdict.interferer, verdict.victim)
    return sum(side.average_elevation_m is not None for side in sides)


def find_cautions(case: CaseFile) -> list[str]:
    """What the filing lacks, or leaves for a person to weigh before anybody signs it."""
    verdict = case.derived
    if case.case_facts is None or verdict is None:
        return []
    cautions = _gaps_in_parties(case.groups, case.case_facts.facts)
    if verdict.provisional:
        cautions.append("The case is provisional, and the filing says which facts it lacks.")
    if any(not doubt.set_aside for doubt in verdict.doubts):
        cautions.append("The filing states a doubtful fact as given. Confirm or correct it first.")
    if caution := caution_on_interferer(case):
        cautions.append(caution)
    flags = [flag for flag in verdict.flags if flag.code != "doubtful_fact"]
    if flags:
        points = count(len(flags), "point")
        cautions.append(f"The case has {points} for counsel, which the filing leaves out.")
    return cautions


def _gaps_in_parties(groups: list[GroupOutcome], facts: Facts) -> list[str]:
    names: set[str] = set()
    lacking: dict[str, set[str]] = {"legal name": set(), "FRN": set(), "call sign": set()}
    for case, _, _ in groups:
        names.update(filter(None, (case.parties.owed_by, case.parties.owed_to)))
        for area in filter(None, (result.other_area for result in case.at_receipt)):
            names.add(area.licensee)
            if not area.call_sign:
                lacking["call sign"].add(area.name)
    for name in names:
        licensee = facts.licensees.get(name)
        if not (licensee and licensee.full_name):
            lacking["legal name"].add(name)
        if not (licensee and licensee.frn):
            lacking["FRN"].add(name)
    gaps = []
    for what, whose in lacking.items():
        if whose:
            gaps.append(f"No {what} is on record for {listing(sorted(whose), 'or')}.")
    return gaps
