"""The audit trail as JSON and as CSV."""

from __future__ import annotations

import json
from collections.abc import Iterator
from datetime import tzinfo
from typing import Any

from models.audit import entries
from models.audit.entries import Entry, Filter
from models.audit.sentences import describe
from models.events.fields import check_name
from models.times import iso
from remedyclock.evaluation import parse_time
from remedyclock.spreadsheets import csv_chunks
from worker.runtime.process import Runtime


def parse_filter(zone: tzinfo, since: str | None, until: str | None, **names: str | None) -> Filter:
    """From what a person typed. A bare date as `until` takes in the whole of that day."""
    whole_day = f"{until}T23:59:59.999999" if until and len(until) == len("2026-01-01") else until
    return Filter(
        since=parse_time(since, zone, "since") if since else None,
        until=parse_time(whole_day, zone, "until") if until else None,
        **{field: check_name(name, field) for field, name in names.items() if name},
    )


def to_dict(entry: Entry, zone: tzinfo) -> dict[str, Any]:
    return {**json.loads(entry.line), "text": describe(entry, zone)}


def json_lines(runtime: Runtime, which: Filter) -> Iterator[str]:
    """Exactly the text that was hashed."""
    return (f"{row.line}\n" for row in entries.stream(runtime.database, which))


def spreadsheet(runtime: Runtime, which: Filter) -> Iterator[str]:
    found = map(Entry.from_row, entries.stream(runtime.database, which))
    rows = (
        (e.seq, iso(e.at), e.kind, e.actor, e.subject, describe(e, runtime.zone), e.hash)
        for e in found
    )
    # Excel takes a file for UTF-8 only if it starts with this mark.
    yield "\ufeff"
    yield from csv_chunks(("seq", "at", "kind", "actor", "subject", "text", "hash"), rows)
