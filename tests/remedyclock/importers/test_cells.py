from datetime import UTC, date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from remedyclock.importers.tables.channels import read_channels
from remedyclock.importers.tables.coordinates import read_coordinate
from remedyclock.importers.tables.dates import Calendar, fixed, read_moment
from remedyclock.importers.tables.numbers import read_quantity

US = Calendar(day_first=False, this_year=2026)


@pytest.mark.parametrize(
    ("text", "decimal", "expected"),
    [
        ("1,000", ".", (1000, None)),
        ("1,000", ",", (1, None)),
        ("1.234,5", None, (1234.5, None)),
        ("1 000,5", None, (1000.5, None)),
        ("0,125", None, (0.125, None)),
        ("4.572E+01", None, (45.72, None)),
        ("−94 dBm", ".", (-94, "dbm")),
        ("150'", ".", (150, "ft")),
        ("120°", ".", (120, "deg")),
    ],
)
def test_numbers(text, decimal, expected):
    assert read_quantity(text, decimal) == expected


@pytest.mark.parametrize(
    "text", ["1,000", "nan", "inf", "1,2,3", "(5)", "5-", "3 yd", ".", "#REF!"]
)
def test_what_is_not_surely_a_number_is_refused(text):
    with pytest.raises(ValueError, match=r"could be 1000 or 1\.0000|not a number"):
        read_quantity(text, None)


@pytest.mark.parametrize(
    "text",
    [
        *("2018-04-23", "2018/4/23", "20180423", "4/23/2018", "4/23/18", "23.04.2018"),
        *("23-Apr-18", "April 23, 2018", "Mon, 23rd of April 2018", "2018 Apr. 23", "23APR2018"),
    ],
)
def test_dates(text):
    assert read_moment(text, US) == date(2018, 4, 23)


@pytest.mark.parametrize(
    "text",
    [
        "2026-11-21T06:42:00Z",
        "2026-11-20 22:42:00.000-08:00",
        "11/20/2026 10:42 PM PST",
        "Nov 21, 2026 at 12:42 a.m. CT",
        "Fri, 20 Nov 2026 22:42:00 -0800 (PST)",
    ],
)
def test_times_with_zones(text):
    assert fixed(read_moment(text, US)) == datetime(2026, 11, 21, 6, 42, tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("43213", "day number"),
        ("April 2018", "a day, a month and a year"),
        ("2/30/2018", "out of range"),
        ("2018-04-23 10:00 IST", "time zone"),
    ],
)
def test_unusable_dates(text, cause):
    with pytest.raises(ValueError, match=cause):
        read_moment(text, US)


@given(
    st.integers(1, 179),
    st.integers(0, 59),
    st.integers(0, 599),
    st.sampled_from(["{}° {}' {}\" W", "{}-{}-{}W", "W{}:{}:{}", "-{} {} {}", "{}º{}′{}″ West"]),
)
def test_degrees_minutes_and_seconds_in_any_style(degrees, minutes, tenths, style):
    read = read_coordinate(style.format(degrees, minutes, tenths / 10), "ew")
    assert read == pytest.approx(-(degrees + minutes / 60 + tenths / 36_000), abs=1e-7)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("121 42 W", "swapped"), ("38 75 00 N", "60 minutes"), ("-38.5 N", "sign"), ("14-", "not a")],
)
def test_unusable_latitudes(text, cause):
    with pytest.raises(ValueError, match=cause):
        read_coordinate(text, "ns")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a3, a1 and A-2", "A1 A2 A3"),
        ("A1–3", "A1 A2 A3"),
        ("A1 to A4", "A1 A2 A3 A4"),
        ("A3-B2", "A3 B1 B2"),
        ("G1/H1; BRS 1", "BRS1 H1 G1"),
    ],
)
def test_channels(text, expected):
    assert read_channels(text) == expected.split()


@pytest.mark.parametrize("text", ["A9", "A3-A1", "F1-G3", "A1-", "/"])
def test_unusable_channels(text):
    with pytest.raises(ValueError, match="channel"):
        read_channels(text)
