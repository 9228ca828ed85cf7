"""The agreements on record, each with its papers."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import sqlalchemy as sa

from models import attachments
from models.attachments import Attachment
from models.events.descriptions import describe_event
from models.events.load import StoredEvent, find_event
from models.events.schemas import AgreementRecorded
from models.tables import events
from worker.runtime.process import Runtime


class ListedAgreement(NamedTuple):
    """`counts` is false for one that was voided, whose papers are kept all the same."""

    id: str
    licensees: list[str]
    description: str
    counts: bool
    attachments: list[Attachment]


def find(runtime: Runtime, search: str = "") -> list[StoredEvent]:
    """The agreements of each licensee whose name holds this text, the last recorded first."""
    # A range of subjects, so that the index is used: ";" is the character after ":".
    pairs = sa.select(events.c.subject).where(events.c.subject.between("agreement:", "agreement;"))
    wanted = search.strip().casefold()
    found = []
    with runtime.database.read() as connection:
        by_pair = runtime.event_loader.load(connection, connection.scalars(pairs.distinct()).all())
        for pair, stored in by_pair.items():
            if wanted in pair.removeprefix("agreement:").casefold():
                found += [each for each in stored if not _was_corrected(connection, each)]
    return sorted(found, key=lambda each: -each.seq)


def among(runtime: Runtime, stored: Iterable[StoredEvent]) -> list[ListedAgreement]:
    """The agreements among these events. A corrected one gives way to its correction."""
    listed = []
    with runtime.database.read() as connection:
        for each in stored:
            event = each.event
            if not isinstance(event, AgreementRecorded) or _was_corrected(connection, each):
                continue
            agreement = ListedAgreement(
                id=event.id,
                licensees=event.licensees,
                description=describe_event(event.content(), runtime.zone),
                counts=not each.is_settled,
                attachments=attachments.of_agreement(connection, event.id),
            )
            listed.append(agreement)
    return listed


def _was_corrected(connection: sa.Connection, stored: StoredEvent) -> bool:
    if stored.superseded_by is None:
        return False
    return isinstance(find_event(connection, stored.superseded_by), AgreementRecorded)
