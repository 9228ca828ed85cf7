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
from models.times import iso, parse_time
from remedyclock.spreadsheets import excel_csv_chunks
from worker.runtime.process import Runtime


def parse_filter(zone: tzinfo, since: str | None, until: str | None, **names: str | None) -> Filter:
    """Make a filter from what a person typed. A bare date as `until` takes in that whole day."""
    start = end = None
    if since:
        start = parse_time(since, zone, "since")
    if until:
        if len(until) == len("2026-01-01"):
            until += "T23:59:59.999999"
        end = parse_time(until, zone, "until")
    checked = {field: check_name(name, field) for field, name in names.items() if name}
    return Filter(since=start, until=end, **checked)


def to_dict(entry: Entry, zone: tzinfo) -> dict[str, Any]:
    """An entry's members, with `text` for the sentence that describes it."""
    return {**json.loads(entry.line), "text": describe(entry, zone)}


def json_lines(runtime: Runtime, which: Filter) -> Iterator[str]:
    """The entries exactly as they were hashed, so that a whole export can be verified."""
    return (f"{row.line}\n" for row in entries.stream(runtime.database, which))


def spreadsheet(runtime: Runtime, which: Filter) -> Iterator[str]:
    """The entries as CSV, each with its sentence."""
    found = map(Entry.from_row, entries.stream(runtime.database, which))
    rows = (_to_row(entry, runtime.zone) for entry in found)
    return excel_csv_chunks(("seq", "at", "kind", "actor", "subject", "text", "hash"), rows)


def _to_row(entry: Entry, zone: tzinfo) -> tuple[object, ...]:
    text = describe(entry, zone)
    return entry.seq, iso(entry.at), entry.kind, entry.actor, entry.subject, text, entry.hash
