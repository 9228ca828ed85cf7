"""Reading the files that what-if takes: events, or the spreadsheet of a station import."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from models import limits
from models.errors import InputError, Problem
from models.events.parse import LocatedEvent, read_events
from models.files import read_file
from remedyclock.importers import Options, plan_import
from worker.runtime.process import Runtime

_EVENT_SUFFIXES = (".json", ".jsonl", ".ndjson")
_SPREADSHEET_SUFFIXES = (".csv", ".tsv", ".xls", ".xlsx")
# An object, an array of objects, or nothing at all. A bracket alone proves nothing, since a
# spreadsheet may open with a title such as "[Draft]".
_START_OF_EVENTS = re.compile(r'[\s\ufeff]*(\{\s*["}]|\[\s*[{\]]|\Z)')
_SNIFFED_BYTES = 4096


@dataclass
class Proposal:
    """Events to try. For a spreadsheet, `changes` says in words how it differs from the record."""

    events: list[LocatedEvent] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_proposal(
    runtime: Runtime, file_name: str, data: bytes, options: Options, most_events: int
) -> Proposal:
    """Read one file of either kind. Only a spreadsheet needs the `options`."""
    if _holds_events(file_name, data):
        events = read_events(data, file_name, most_events)
        if not events:
            return Proposal(warnings=[f"{file_name} holds no events."])
        return Proposal(events)
    # An import must be told when an undated change was made. A proposal has not been made yet.
    options = replace(options, at="now", proposal=True)
    plan = plan_import(runtime, "stations", file_name, data, options)
    warnings = list(plan.warnings)
    if not plan.events:
        warnings.append(f"{file_name} does not differ from the record.")
    return Proposal(plan.events, plan.changes, warnings)


def read_proposal_files(runtime: Runtime, paths: Iterable[Path], options: Options) -> Proposal:
    """Read several files as one proposal, and report the faults of all of them at once."""
    whole = Proposal()
    problems: list[Problem] = []
    for path in paths:
        room = limits.EVENTS_IN_FILES - len(whole.events)
        try:
            part = read_proposal(runtime, str(path), read_file(path), options, room)
        except InputError as error:
            problems += error.problems
            continue
        whole.events += part.events
        whole.changes += part.changes
        whole.warnings += part.warnings
    if problems:
        raise InputError(*problems)
    return whole


def _holds_events(file_name: str, data: bytes) -> bool:
    # The name comes first, so that a broken or empty file gets the error that suits its kind.
    if file_name.lower().endswith(_EVENT_SUFFIXES):
        return True
    if file_name.lower().endswith(_SPREADSHEET_SUFFIXES):
        return False
    start = data[:_SNIFFED_BYTES].decode(json.detect_encoding(data), "replace")
    return _START_OF_EVENTS.match(start) is not None
