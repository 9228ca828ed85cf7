"""Which of a case's attachments go out with it. None does unless somebody chooses it."""

from __future__ import annotations

from collections.abc import Collection

from models import attachments
from models.attachments import Attachment
from models.errors import InputError, Problem
from models.events.load import effective_events
from models.events.schemas import AgreementRecorded
from remedyclock.evidence.casefile import CaseFile
from worker.runtime.process import Runtime

ALL = "all"


def available(runtime: Runtime, case: CaseFile) -> list[Attachment]:
    """Those of the case itself, and of the agreements that cover it. Oldest first."""
    with runtime.database.read() as connection:
        found = attachments.of_clock(connection, case.clock.subject)
        for event in effective_events(case.stored):
            if isinstance(event, AgreementRecorded):
                found += attachments.of_agreement(connection, event.id)
    by_id = {attachment.id: attachment for attachment in found}
    return [by_id[number] for number in sorted(by_id)]


def choose(runtime: Runtime, case: CaseFile, wanted: Collection[str]) -> list[Attachment]:
    """The attachments with these ids, as a person typed them. `ALL` stands for every one."""
    offered = {str(attachment.id): attachment for attachment in available(runtime, case)}
    for typed in wanted:
        if typed != ALL and typed not in offered:
            cause = f"case {case.clock.verdict.name} has no attachment with the id {typed!r}"
            raise InputError(Problem(cause, "attachment"))
    return [each for number, each in offered.items() if number in wanted or ALL in wanted]
