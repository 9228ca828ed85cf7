from datetime import date, datetime, time

import pytest

from tests.remedyclock.importers.files import table, workbook

# The settings' zone is Central, where this is 01:42.
RECEIVED = "2026-01-21T07:42:00Z"


def formatted(number_format, moment):
    def set_format(book):
        book.active["B2"].number_format = number_format

    return workbook({"Log": [["Ticket", "Received"], ["N", moment]]}, set_format)


STATED = {
    "cell's format": formatted('m/d/yyyy h:mm AM/PM "UTC";@', datetime(2026, 1, 21, 7, 42)),
    "cell's format, escaped": formatted(r"yyyy-mm-dd\ hh:mm\ \E\S\T", datetime(2026, 1, 21, 2, 42)),
    "heading, in camel case": "Ticket,ReceivedUtc\nN,2026-01-21 07:42",
    "time with no colon": "Ticket,Date,Time\nN,2026-01-21,0742Z",
    "heading": "Ticket,Received (UTC)\nN,2026-01-21 07:42",
    "heading, joined": "ticket,received_at_utc\nN,2026-01-21 07:42",
    "heading, in front": "Ticket,Date,Pacific Time\nN,2026-01-20,23:42",
    "heading, with a format": "Ticket,Date,Time (hh:mm UTC-8)\nN,2026-01-20,23:42",
    "heading of the date": "Ticket,Date [America/New_York],Time\nN,2026-01-21,02:42",
    "units row": "Ticket,Received,Level\n,UTC,dBm\nN,2026-01-21 07:42,-94",
    "units row, an offset": "Ticket,Date,Time\n,yyyy-mm-dd,(UTC-05:00)\nN,2026-01-21,02:42",
    "title": "Pacific Wireless log (UTC)\nTicket,Received\nN,2026-01-21 07:42",
    "title, a region": "All times are Eastern\nTicket,Received\nN,2026-01-21 02:42",
    "title, in two cells": "Time zone:,MT\nTicket,Received\nN,2026-01-21 00:42",
    "footnote": "Ticket,Received\nN,2026-01-21 07:42\nTimes in GMT",
    "column": "Ticket,Received,Time Zone\nN,2026-01-20 21:42,HST",
    "column headed Zone": "Ticket,Received,Zone\nN,2026-01-20 23:42,Pacific",
    "column of numbers": "Ticket,Received,UTC Offset\nN,2026-01-21 17:42,10",
    "cell before title": "Times in PST\nTicket,Received\nN,2026-01-21T07:42Z",
    "time repeated": "Ticket,Date,Time\nN,2026-01-21T07:42:00Z,07:42",
    "time repeated locally": "Ticket,Date,Time\nN,2026-01-21T07:42:00Z,1:42 AM",
    "time repeated with a zone": "Ticket,Date,Time\nN,2026-01-21 07:42,07:42 UTC",
    "date saved as midnight": "Ticket,Date,Time (Z)\nN,1/21/2026 0:00,07:42",
    "sheet's name": workbook(
        {"Log UTC": [["Ticket", "Date", "Time"], ["N", date(2026, 1, 21), time(7, 42)]]}
    ),
    "caption": (
        "<h1>Times in UTC</h1><table><tr><td>Ticket<td>Date<tr><td>N<td>2026-01-21 07:42</table>"
    ),
}


@pytest.mark.parametrize("where", STATED)
def test_a_zone_counts_wherever_the_table_states_it(importer, where):
    assert [each["at"] for each in importer.events("notices", STATED[where])] == [RECEIVED]


@pytest.mark.parametrize(
    ("zone", "noon_in_utc"),
    [
        ("AST", "05-20T16"),
        ("Eastern Daylight Time", "05-20T16"),
        ("Central Standard Time", "05-20T18"),
        ("Mountain", "05-20T18"),
        ("Arizona", "05-20T19"),
        ("(UTC-08:00) Pacific Time (US & Canada)", "05-20T19"),
        ("US/Alaska", "05-20T20"),
        ("HDT", "05-20T21"),
        ("Hawaii-Aleutian Standard Time", "05-20T22"),
        ("SST", "05-20T23"),
        ("ChST", "05-20T02"),
    ],
)
def test_every_us_zone_is_read_in_every_place(importer, zone, noon_in_utc):
    noon = "2026-05-20 12:00"
    for rows in (
        [["Ticket", "Received"], ["N", f"{noon} {zone}"]],
        [["Ticket", f"Received {zone}"], ["N", noon]],
        [["Ticket", "Received"], ["", zone], ["N", noon]],
        [["Ticket", "Received", "TZ"], ["N", noon, zone]],
        [[f"Time zone: {zone}"], ["Ticket", "Received"], ["N", noon]],
    ):
        assert importer.events("notices", table(*rows))[0]["at"] == f"2026-{noon_in_utc}:00:00Z"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("Ticket,Date,Time\nN,2026-01-21T07:42Z,09:15", "it says 07:42, but 'Time' says 09:15"),
        ("Ticket,Date,Time\nN,2026-01-21T07:42Z,07:42 PST", "it says 07:42"),
        ("Ticket,Date,Time\nN,2026-01-21 07:42,09:15", "it says 07:42"),
        ("Ticket,Date (UTC),Zone\nN,2026-01-21 07:42,PST", "more than one time zone"),
        ("Ticket,Date (local),Time (UTC)\nN,2026-01-21,07:42", "more than one time zone"),
        ("Ticket,Date (UTC)\n,PST\nN,2026-01-21 07:42", "not the one in the heading"),
        ("Ticket,Date,Time (CET)\nN,2026-01-21,07:42", "'CET' is not known"),
        ("Ticket,Date,Level\n,CET,dBm\nN,2026-01-21 07:42,-94", "'CET' is not known"),
        ("All times CET\nTicket,Date\nN,2026-01-21 07:42", "'CET' is not known"),
        ("Ticket,Date,Level (dBm)\nN,2026-01-21,94", "lost its minus sign"),
        ("Ticket,Date,Level\n,Berlin,dBm\nN,2026-01-21 07:42,-94", "'Berlin' is not known"),
    ],
    ids=range(11),
)
def test_what_disagrees_or_is_not_known_is_refused(importer, data, cause):
    assert cause in importer.refusal("notices", data)


@pytest.mark.parametrize(
    ("title", "warned"),
    [
        ("Central Valley and Mt Diablo (CT)", False),
        ("Exported 2026-02-01 08:00 UTC", True),
        ("WEST REGION NOTICES", True),
        ("VALLEY TELEPHONE (EST. 1952)", True),
    ],
)
def test_a_title_that_only_seems_to_give_a_zone_gives_none(importer, title, warned):
    data = f"{title}\nTicket,Received\nN,2026-01-21 01:42"
    assert importer.events("notices", data)[0]["at"] == "2026-01-21T01:42:00"
    assert ("in the settings' zone" in importer.warnings("notices", data)) == warned


@pytest.mark.parametrize("zone", ["North", "14"])
def test_a_column_of_other_zones_is_not_read_as_time_zones(importer, zone):
    data = f"Ticket,Received,Zone\nN,2026-01-21 01:42,{zone}"
    assert importer.events("notices", data)[0]["at"] == "2026-01-21T01:42:00"
    assert "'Zone' does not seem to hold time zones" in importer.warnings("notices", data)


def test_a_column_of_zones_that_the_user_vouches_for_is_read(importer):
    data = "Ticket,Received,Zone\nN,2026-01-21 17:42,10"
    assert importer.events("notices", data, columns=("Zone=zone",))[0]["at"] == RECEIVED


@pytest.mark.parametrize(("zone", "at"), [("UTC", "2026-01-21T00:00:00Z"), ("PT", "2026-01-21")])
def test_a_bare_date_never_starts_later_than_its_stated_zone_says(importer, zone, at):
    assert importer.events("notices", f"Ticket,Date ({zone})\nN,2026-01-21")[0]["at"] == at


def test_an_estimate_is_not_eastern_time(importer):
    (event,) = importer.events("stations", "station,licensee,Est. On Air\ns,ours,2026-01-21")
    assert "commenced" not in event


def test_a_stations_change_is_dated_in_the_stated_zone(importer):
    importer.store("stations", "station,licensee,height_m,Time Zone\ns,ours,10,anything")
    (event,) = importer.events("stations", "station,height_m,Modified (UTC)\ns,20,2026-01-21 07:42")
    assert event["at"] == RECEIVED
