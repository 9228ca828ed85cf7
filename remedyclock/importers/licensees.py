"""A list of licensees, with their FRNs and contact details."""

from __future__ import annotations

import re
from typing import Any

from models.errors import excerpt
from models.events.schemas import Event
from remedyclock.importers import names
from remedyclock.importers.plans import Draft, present, some, standing, tally, without
from remedyclock.importers.tables import Record, read_table
from remedyclock.importers.tables.fields import LICENSEE, Field, Notation, key, name
from remedyclock.importers.tables.numbers import plain
from rules.wording import count

FRN_DIGITS = 10

_YES = ("yes", "y", "true", "1", "x", "ours")
_NO = ("no", "n", "false", "0", "neighbor")
# What a spreadsheet makes of digits that it takes for a number: 12,345,678 or 12345678.0.
_GROUPED = re.compile(r"[0-9]{1,3}([,.][0-9]{3})+")
_ZERO_FRACTION = re.compile(r"[.,]0{1,2}$")


def _read_frn(text: str, _: Notation) -> str:
    """The digits as the cell has them, which may be without their leading zeros."""
    digits = re.sub(r"[\s-]", "", plain(text).removeprefix("'"))
    digits = _ZERO_FRACTION.sub("", digits)
    if _GROUPED.fullmatch(digits):
        digits = re.sub("[,.]", "", digits)
    if not re.fullmatch("[0-9]+", digits) or len(digits) > FRN_DIGITS or int(digits) == 0:
        raise ValueError(f"{excerpt(text)} is not an FRN of ten digits; format the column as text")
    return digits


def _read_yes_or_no(text: str, _: Notation) -> bool:
    if text.lower() not in _YES + _NO:
        raise ValueError(f"{excerpt(text)} is neither yes nor no")
    return text.lower() in _YES


def _read_text(text: str, _: Notation) -> str:
    return str(text)


_FIELDS = (
    key("licensee", f"{LICENSEE.spellings} shortname"),
    name("name", "name fullname legalname entityname company companyname"),
    Field("ours", "ours", _read_yes_or_no),
    Field("frn", "frn fccfrn fccregistrationnumber registrationnumber licenseefrn", _read_frn),
    name("email", "email emailaddress contactemail"),
    name("phone", "phone telephone phonenumber telephonenumber contactphone tel"),
    Field("address", "address mailingaddress postaladdress contactaddress", _read_text),
)


def plan(draft: Draft) -> str:
    table = read_table(draft, _FIELDS, required=["licensee"])
    rows = _distinct(draft, table.records)
    recorded = draft.load("licensee", rows)
    outcomes = []
    for licensee, row in draft.track(rows.items()):
        outcomes.append(_define(draft, row, recorded[licensee]))
    _warn_of_short_frns(draft, rows)
    names.warn_of_lookalikes(draft, "licensee", rows)
    return tally(count(len(rows), "licensee"), outcomes)


def _distinct(draft: Draft, records: list[Record]) -> dict[str, Record]:
    rows: dict[str, Record] = {}
    for row in records:
        if row.faulty:
            continue
        licensee = row.values["licensee"]
        first = rows.setdefault(licensee, row)
        if _given(first) != _given(row):
            cause = f"{licensee} is also on line {first.line}, with other details"
            draft.fault(cause, "licensee", row.line)
    return rows


def _given(row: Record) -> dict[str, Any]:
    """The row as an event's fields. An empty cell erases nothing."""
    given = present(row.values)
    if "frn" in given:
        given["frn"] = given["frn"].zfill(FRN_DIGITS)
    return given


def _define(draft: Draft, row: Record, recorded: list[Event]) -> str:
    """Plan one licensee. Returns "new", "changed" or "unchanged"."""
    given = _given(row)
    licensee = given["licensee"]
    current = standing(recorded)
    if current is None:
        # To take one of ours for a neighbor would quiet its alerts, so this is never assumed.
        if "ours" not in given:
            cause = f"{licensee} is new, so it needs yes or no in a column headed ours"
            draft.fault(cause, "ours", row.line)
            return "new"
        role = "ours" if given["ours"] else "a neighbor"
        change = f"Define licensee {licensee}, as {role}."
        draft.add({"type": "licensee.defined", **given}, change, row.line)
        return "new"

    phrases = []
    for field, value in given.items():
        old = getattr(current, field)
        if value != old:
            phrases.append(f"{field} {_shown(old)} to {_shown(value)}")
    if not phrases:
        return "unchanged"
    change = f"Correct licensee {licensee}: {'; '.join(phrases)}."
    draft.redefine(recorded, without(current) | given, change, row.line)
    return "changed"


def _shown(value: str | bool | None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return " ".join((value or "none").split())


def _warn_of_short_frns(draft: Draft, rows: dict[str, Record]) -> None:
    padded = []
    for licensee, row in rows.items():
        digits = row.values.get("frn")
        if digits and len(digits) < FRN_DIGITS:
            padded.append(f"{digits.zfill(FRN_DIGITS)} ({licensee})")
    if padded:
        draft.warn(f"Leading zeros, which spreadsheets drop, were put back: {some(padded)}.")
