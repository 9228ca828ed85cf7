"""Putting a row's date, time and zone together, wherever in the table each of them is stated."""

from __future__ import annotations

from datetime import UTC, date, datetime, time, tzinfo
from functools import cached_property

from models.errors import excerpt
from models.times import instant
from models.zones import read_zone
from remedyclock.importers.plans import Draft, some
from remedyclock.importers.tables import zones
from remedyclock.importers.tables.dates import fixed
from remedyclock.importers.tables.records import Record, Table
from remedyclock.importers.text import squash


class Moments:
    """Reads one column of dates, with the table's `time` and `zone` columns if it has them.

    The nearest statement of a zone counts: the cell's, then its row's or column's, then the
    title's. A time with none of these stays without one, and so is in the settings' zone.
    """

    def __init__(self, draft: Draft, table: Table, field: str) -> None:
        self._draft = draft
        self._table = table
        self._field = field
        self._local = draft.runtime.zone

    def read(self, row: Record) -> datetime | date | None:
        """None for an empty cell, and for a fault, which goes to the draft."""
        if row.values.get(self._field) is None:
            return None
        try:
            return fixed(self._moment(row))
        except ValueError as error:
            self._draft.fault(str(error), self._table.columns[self._field].heading, row.line)
            return None

    def _moment(self, row: Record) -> datetime | date:
        written: datetime | date = row.values[self._field]
        clock: time | None = row.values.get("time")
        if clock is None:
            if isinstance(written, datetime):
                return self._zoned(written, row, self._field)
            return self._day(written, row)
        # Spreadsheets write a date alone as its midnight.
        if isinstance(written, datetime) and written.timetz() != time():
            return self._reconcile(written, clock, row)
        return self._zoned(datetime.combine(written, clock), row, self._field, "time")

    def _day(self, day: date, row: Record) -> datetime | date:
        """A receipt counts from the start of its day, which comes sooner in a zone to the east."""
        if self._field != "received":
            return day
        start = self._zoned(datetime.combine(day, time()), row, self._field)
        if instant(start, self._local) >= instant(day, self._local):
            return day
        self._draft.warn("A date with no time counts from its start, in the zone that is stated.")
        return start

    def _reconcile(self, stamp: datetime, clock: time, row: Record) -> datetime:
        """A full timestamp, provided that the row's time column tells the same time."""
        stamp = self._zoned(stamp, row, self._field)
        beside = self._zoned(datetime.combine(stamp, clock), row, "time")
        if stamp.tzinfo is None and _minute(stamp) == _minute(beside):
            return stamp.replace(tzinfo=beside.tzinfo)
        # A time with no zone of its own may repeat the timestamp, or give it in local time.
        readings = [beside.tzinfo] if beside.tzinfo else [stamp.tzinfo, self._local]
        exact = instant(stamp, self._local)
        for zone in filter(None, readings):
            if _minute(exact.astimezone(zone)) == _minute(beside):
                return stamp
        heading = self._table.columns["time"].heading
        raise ValueError(
            f"it says {stamp:%H:%M}, but {excerpt(heading)} says {clock:%H:%M}; correct one of them"
        )

    def _zoned(self, moment: datetime, row: Record, *fields: str) -> datetime:
        if moment.tzinfo:
            return moment
        nearby = [self._table.columns[field].zone for field in fields]
        if self._has_column_of_zones:
            nearby.append(row.values.get("zone"))
        names = list(filter(None, nearby)) or self._zones_in_remarks
        if not names:
            return moment
        readings = [moment.replace(tzinfo=self._zone(name)) for name in names]
        if len({reading.astimezone(UTC) for reading in readings}) > 1:
            stated = some(map(excerpt, names))
            raise ValueError(f"the table gives it more than one time zone: {stated}")
        return readings[0]

    def _zone(self, name: str) -> tzinfo:
        # A column of offsets often holds plain numbers.
        if name.isdigit():
            name = f"+{name}"
        return read_zone(name, self._local)

    @cached_property
    def _has_column_of_zones(self) -> bool:
        """A column that is headed just "Zone" may as well hold sales regions, or UTM zones."""
        column = self._table.columns.get("zone")
        if column is None:
            return False
        if column.is_mapped or squash(column.heading) != "zone":
            return True
        cells = {row.values["zone"] for row in self._table.records if row.values.get("zone")}
        if not cells or any(map(zones.is_like_a_zone, cells)):
            return True
        self._draft.warn(
            f"The column {excerpt(column.heading)} does not seem to hold time zones, "
            'and was ignored. If it does, head it "Time Zone".'
        )
        return False

    @cached_property
    def _zones_in_remarks(self) -> list[str]:
        """Worked out only once a time needs a zone, so that other tables draw no warning."""
        stated: list[str] = []
        for remark in self._table.remarks:
            if found := zones.zones_stated(remark):
                stated += found
                self._draft.warn(f"Times were read in the zone that {excerpt(remark)} gives.")
        if stated:
            return stated
        for remark in filter(zones.mentions_zone, self._table.remarks):
            self._draft.warn(
                f"Times were read in the settings' zone, {self._local}, despite {excerpt(remark)}. "
                'If that is wrong, put the zone in the heading, as in "Received (UTC)".'
            )
        return []


def _minute(moment: datetime) -> tuple[int, int]:
    return moment.hour, moment.minute
