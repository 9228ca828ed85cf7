"""A log of notices. A row that differs from the notice on record corrects it.

But ticket numbers get reused. A row that is plainly another notice starts a clock of its own.
"""

from __future__ import annotations

from datetime import date, datetime, timedelta, tzinfo
from typing import Any

from models import limits, subjects
from models.events import fields as f
from models.events.schemas import Event, NoticeReceived
from models.events.to_facts import happened_at
from models.times import instant, iso, parse_moment
from remedyclock.importers import names
from remedyclock.importers.plans import Draft, present, tally, without
from remedyclock.importers.tables import Record, read_table
from remedyclock.importers.tables.fields import (
    Field,
    key,
    moment,
    name,
    quantity,
    time_of_day,
    time_zone,
)
from remedyclock.importers.tables.moments import Moments
from remedyclock.importers.tables.numbers import FREQUENCY, POWER
from remedyclock.importers.text import tidy
from rules.windows import local_date
from rules.wording import count, when

FIELDS = (
    key(
        "notice",
        "notice noticeid noticenumber noticeno case caseid casenumber ticket ticketid "
        "ticketnumber reference ref id",
    ),
    moment(
        "received",
        "received at receivedat receivedon datereceived receiveddate datetimereceived "
        "receiveddatetime receipt datetime timestamp date",
    ),
    time_of_day("time", "timereceived receivedtime timeofreceipt time"),
    time_zone("timezone receivedtimezone tz utcoffset gmtoffset zone offset"),
    name(
        "interferer",
        "interferer interferingstation interferingsite interfererstation interferersite aggressor",
    ),
    name("victim", "victim victimstation victimsite affectedstation affectedsite"),
    quantity(
        "level_dbm",
        "level signallevel interferencelevel measuredlevel receivedlevel rxlevel signal rssi",
        POWER,
        f.Level,
    ),
    quantity("bandwidth_mhz", "bandwidth measurementbandwidth bw rbw", FREQUENCY, f.Bandwidth),
    name("from", "from fromlicensee sender complainant"),
    name("to", "to tolicensee recipient"),
    Field("note", "note notes comment comments remarks", lambda text, _: str(text)),
)
_RECEIPT_FIELDS = ("received", "time", "zone")
# Receipts that are farther apart than this are taken for two notices, and not for a slip in one.
_SAME_NOTICE_WITHIN = timedelta(days=7)


def plan(draft: Draft) -> str:
    table = read_table(draft, FIELDS, required=["notice", "received"])
    rows = _distinct(draft, [record for record in table.records if not record.faulty])
    recorded = draft.load("case", rows)
    receipts = Moments(draft, table, "received")
    outcomes = []
    for notice, row in rows.items():
        received = receipts.read(row)
        if received:
            given = present({**_given(draft, row), "at": iso(received)})
            outcomes.append(_plan_row(draft, given, recorded[notice], row.line))
    stations = _named(rows, "interferer") | _named(rows, "victim")
    names.warn_of_unknown(draft, "station", stations, "its cases are provisional")
    licensees = _named(rows, "from") | _named(rows, "to")
    names.warn_of_lookalikes(draft, "licensee", licensees)
    names.warn_of_unknown(draft, "licensee", licensees, "its duties may be ours")
    return tally(count(len(rows), "notice"), outcomes)


def _named(rows: dict[str, Record], field: str) -> set[str]:
    return {row.values[field] for row in rows.values() if row.values.get(field)}


def _distinct(draft: Draft, records: list[Record]) -> dict[str, Record]:
    rows: dict[str, Record] = {}
    for record in records:
        notice = record.values["notice"]
        first = rows.setdefault(notice, record)
        if first.values != record.values:
            draft.fault(f"{notice} is also on line {first.line}", "notice", record.line)
    return rows


def _plan_row(draft: Draft, given: dict[str, Any], recorded: list[Event], line: int) -> str:
    notice = given["notice"]
    zone = draft.runtime.zone
    old = _with_another_receipt(draft, given, recorded)
    if old is None:
        return _plan_notice(draft, given, recorded, line)

    received_at = instant(parse_moment(given["at"]), zone)
    old_received_at = instant(old.at, zone)
    conflict = (
        f"Line {line} has notice {notice} received {when(received_at, zone)}, "
        f"but the one on record was received {when(old_received_at, zone)}."
    )
    # The name follows from the row, so the same log again finds the notice that it made.
    suffix = f"-{local_date(received_at, zone):%Y%m%d}"
    new_name = notice[: limits.NAME_LENGTH - len(suffix)] + suffix
    under_new_name = draft.load("case", [new_name])[new_name]
    if draft.options.correct or not (under_new_name or _is_another(given, old, recorded, zone)):
        draft.warn(
            f"{conflict} The row corrects that one. "
            "If the number was reused for a new notice, give the row another name."
        )
        return _plan_notice(draft, given, recorded, line)

    renamed = {**given, "notice": new_name}
    outcome = _plan_notice(draft, renamed, under_new_name, line)
    if outcome == "new":
        draft.warn(
            f"{conflict} The number looks reused, so the row is a new notice, {new_name}. "
            f"To correct the old one instead, use {draft.option('correct')}."
        )
    return outcome


def _with_another_receipt(
    draft: Draft, given: dict[str, Any], recorded: list[Event]
) -> NoticeReceived | None:
    """The notice on record, unless it or an earlier version of it has the row's receipt."""
    current = _notices_among(recorded)
    replaced = _notices_among(draft.superseded.get(subjects.key("case", given["notice"]), []))
    received = parse_moment(given["at"])
    if any(_agrees(received, each.at, draft.runtime.zone) for each in current + replaced):
        return None
    return current[0] if current else None


def _is_another(
    given: dict[str, Any], old: NoticeReceived, recorded: list[Event], zone: tzinfo
) -> bool:
    """Whether a row with another time of receipt is too unlike the notice to be its correction."""
    received_at = instant(parse_moment(given["at"]), zone)
    if abs(received_at - instant(old.at, zone)) > _SAME_NOTICE_WITHIN:
        return True
    for role in ("interferer", "victim"):
        station = getattr(old, role)
        if station and given.get(role, station) != station:
            return True
    # Nobody measures for a notice, or withdraws it, before it has come.
    return any(happened_at(event, zone) < received_at for event in recorded if event is not old)


def _notices_among(events: list[Event]) -> list[NoticeReceived]:
    return [event for event in events if isinstance(event, NoticeReceived)]


def _plan_notice(draft: Draft, given: dict[str, Any], recorded: list[Event], line: int) -> str:
    """Plan a notice, or its correction. Returns "new", "changed" or "unchanged"."""
    notice = given["notice"]
    current = next((event for event in recorded if isinstance(event, NoticeReceived)), None)
    versions = _notices_among(draft.superseded.get(subjects.key("case", notice), []))
    against_earlier = [_differences(draft, given, version) for version in versions]
    # A row that repeats a voided notice does not bring it back.
    if current is None and all(against_earlier):
        change = f"Start the clock of notice {notice} at {_shown(draft, 'at', given)}."
        draft.add({"type": "notice.received", **given}, change, line)
        return "new"

    differences = _differences(draft, given, current) if current else given
    # An old log must not undo what staff have corrected since.
    changes = {}
    for field, value in differences.items():
        if all(field in earlier for earlier in against_earlier):
            changes[field] = value
    if changes != differences:
        draft.warn(
            f"Notice {notice} was corrected or voided since it had this row's values, "
            "and that stands."
        )
    if current is None or not changes:
        return "unchanged"

    before = without(current)
    described = []
    for field in changes:
        described.append(f"{field} {_shown(draft, field, before)} to {_shown(draft, field, given)}")
    change = f"Correct notice {notice}: {'; '.join(described)}."
    draft.add({**before, **changes, "supersedes": current.id}, change, line)
    return "changed"


def _shown(draft: Draft, field: str, notice: dict[str, Any]) -> str:
    if field == "at":
        return draft.time_text(parse_moment(notice["at"]))
    return str(notice.get(field, "none"))


def _differences(draft: Draft, given: dict[str, Any], version: NoticeReceived) -> dict[str, Any]:
    """What a row says that this version of the notice does not."""
    said = version.content()
    if _agrees(parse_moment(given["at"]), version.at, draft.runtime.zone):
        said["at"] = given["at"]
    return {field: value for field, value in given.items() if value != said.get(field)}


def _given(draft: Draft, row: Record) -> dict[str, Any]:
    given = {field: value for field, value in row.values.items() if field not in _RECEIPT_FIELDS}
    given["to"] = given.get("to") or tidy(draft.options.licensee) or None
    return given


def _agrees(new: datetime | date, old: datetime | date, zone: tzinfo) -> bool:
    """A log that gives only the day, or the minute, does not contradict a more exact receipt."""
    recorded = instant(old, zone)
    if not isinstance(new, datetime):
        return recorded.astimezone(zone).date() == new
    exact = (recorded, recorded.replace(second=0, microsecond=0))
    return isinstance(old, datetime) and instant(new, zone) in exact
