"""A log of notices. A row that differs from the notice on record corrects it."""

from __future__ import annotations

from datetime import date, datetime, tzinfo
from typing import Any

from models import subjects
from models.events import fields as f
from models.events.schemas import Event, NoticeReceived
from models.times import instant, iso, parse_moment
from remedyclock.importers import names
from remedyclock.importers.plans import Draft, present, tally, without
from remedyclock.importers.tables import Record, read_table
from remedyclock.importers.tables.dates import fixed, read_time
from remedyclock.importers.tables.fields import Field, key, moment, name, quantity
from remedyclock.importers.tables.numbers import FREQUENCY, POWER
from remedyclock.importers.text import tidy
from rules.wording import count

FIELDS = (
    key(
        "notice",
        "notice noticeid noticenumber noticeno case caseid casenumber ticket ticketid "
        "ticketnumber reference ref id",
    ),
    moment(
        "received",
        "received at receivedat receivedon datereceived receiveddate datetimereceived "
        "receiveddatetime receipt datetime date",
    ),
    Field("time", "timereceived receivedtime time", lambda text, _: read_time(text)),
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


def plan(draft: Draft) -> str:
    table = read_table(draft, FIELDS, required=["notice", "received"])
    rows = _distinct(draft, [record for record in table.records if not record.faulty])
    recorded = draft.load("case", rows)
    outcomes = [_plan_notice(draft, row, recorded[each]) for each, row in rows.items()]
    stations = (row.values.get(role) for row in rows.values() for role in ("interferer", "victim"))
    names.warn_of_unknown(draft, "station", stations, "its cases are provisional")
    licensees = {row.values.get(side) or "" for row in rows.values() for side in ("from", "to")}
    names.warn_of_lookalikes(draft, "licensee", licensees - {""})
    return tally(count(len(rows), "notice"), outcomes)


def _distinct(draft: Draft, records: list[Record]) -> dict[str, Record]:
    rows: dict[str, Record] = {}
    for record in records:
        notice = record.values["notice"]
        if (first := rows.setdefault(notice, record)).values != record.values:
            draft.fault(f"{notice} is also on line {first.line}", "notice", record.line)
    return rows


def _plan_notice(draft: Draft, row: Record, recorded: list[Event]) -> str:
    given = present({**_given(draft, row), "at": iso(_receipt(row))})
    notice = given["notice"]
    old = next((event for event in recorded if isinstance(event, NoticeReceived)), None)
    replaced = draft.superseded.get(subjects.key("case", notice), [])
    earlier = [_news(draft, given, each) for each in replaced if isinstance(each, NoticeReceived)]
    if old is None and all(earlier):
        change = f"Start the clock of notice {notice} at {given['at']}."
        draft.add({"type": "notice.received", **given}, change, row.line)
        return "new"
    # An old log must not undo what staff have corrected since.
    news = _news(draft, given, old) if old else given
    changes = {field: new for field, new in news.items() if all(field in each for each in earlier)}
    if changes != news:
        draft.warn(
            f"Notice {notice} was corrected or voided since it had this row's values, and that "
            "stands."
        )
    if not (old and changes):
        return "unchanged"
    before = without(old)
    told = "; ".join(
        f"{field} {before.get(field, 'none')} to {new}" for field, new in changes.items()
    )
    draft.add(
        {**before, **changes, "supersedes": old.id}, f"Correct notice {notice}: {told}.", row.line
    )
    return "changed"


def _news(draft: Draft, given: dict[str, Any], version: NoticeReceived) -> dict[str, Any]:
    """What a row says that this version of the notice does not."""
    said = version.content()
    if _agrees(parse_moment(given["at"]), version.at, draft.runtime.zone):
        said["at"] = given["at"]
    return {field: value for field, value in given.items() if value != said.get(field)}


def _given(draft: Draft, row: Record) -> dict[str, Any]:
    given = {field: each for field, each in row.values.items() if field not in ("received", "time")}
    if not given.get("to") and (licensee := tidy(draft.options.licensee)):
        given["to"] = licensee
    return given


def _receipt(row: Record) -> datetime | date:
    received, time = row.values["received"], row.values.get("time")
    return fixed(received if time is None else datetime.combine(received, time))


def _agrees(new: datetime | date, old: datetime | date, zone: tzinfo) -> bool:
    """A log that gives only the day, or the minute, does not contradict a more exact receipt."""
    recorded = instant(old, zone)
    if not isinstance(new, datetime):
        return recorded.astimezone(zone).date() == new
    exact = (recorded, recorded.replace(second=0, microsecond=0))
    return isinstance(old, datetime) and instant(new, zone) in exact
