import random
from datetime import date

import pytest

from models import limits
from models.errors import InputError
from remedyclock.importers import Options, plan_import
from remedyclock.importers.tables import records
from tests.remedyclock.importers.files import HEADINGS, ROWS, STATIONS, table, workbook, zipped

PLANNING_EXPORT = (
    "Sites of the western region\n\n"
    "Site Name,Site ID,Operator,GSA,Latitude (NAD83),Longitude (W),Ground Elev (ft),"
    "Antenna Height AGL [feet],On-Air Date,Sector,Channels,EIRP (W)\n"
    'x,007,ours,West,"40° 33\' 36.0"" N",100.2,300,150,4/23/2018,b,A1-A3,"1,000"\n'
    'x,007,,,,,,,,a,"a3, a2, a1",1 kW\n'
    "y, Peña\xa0Hill,ours,West,40-40-48 N,100 30 W,N/A,100,11/5/21,a,G1/G2,100\n"
    "Exported by the planning tool\n"
)
TYPED_ROWS = [
    [7, "ours", "West", 40.56, -100.2, 91.44, 45.72, date(2018, 4, 23), "a", "A1 A2 A3", 60],
    [None] * 8 + ["b", "A1 A2 A3", 60],
    ["Peña Hill", "ours", "West", 40.68, -100.5, None, 30.48, date(2021, 11, 5), "a", "G1 G2", 50],
]


def merge_and_pad(book):
    book["Sites"]["A2"].number_format = "000"
    book["Sites"].merge_cells("A2:A3")


def with_cell(heading, text):
    usual = {"station": "s", "licensee": "ours", "sector": "a", "channels": "A1"}
    return table([*usual, heading], [*usual.values(), text])


SAVINGS = {
    "byte-order mark": STATIONS.encode("utf-8-sig"),
    "Unicode text": STATIONS.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old Mac line ends": STATIONS.replace("\n", "\r"),
    "separate accents": STATIONS.replace("ñ", "n\u0303"),
    "European": (
        ("sep=;\n" + STATIONS.replace(",", ";").replace(".", ",")).replace(
            "2021-11-05", "05.11.2021"
        )
    ),
    "planning export": PLANNING_EXPORT.encode("cp1252"),
    "units row": STATIONS.replace("_m", "").replace("_dbm\n", "\n,,,deg,deg,m,(m),,,,dBm\n"),
    "ruled off": "\n".join([HEADINGS, "---,---,,°,°", *ROWS]),
    "repeated headings": "\n".join([HEADINGS, ROWS[0], HEADINGS, *ROWS, "Total,,,,,,,,,,170"]),
    "guarded text": STATIONS.replace("007", '="007"'),
    "workbook": workbook(
        {"Read me": [["Station list"]], "Sites": [HEADINGS.split(","), *TYPED_ROWS]}, merge_and_pad
    ),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_however_it_was_saved_it_gives_the_same_events(importer, saving):
    clean, other = (importer.plan("stations", data) for data in (STATIONS, SAVINGS[saving]))
    assert [each.event for each in other.events] == [each.event for each in clean.events]
    assert [each.event.station for each in other.events] == ["007", "Peña Hill"]


def test_every_faulty_row_is_listed_at_once(importer):
    refusal = importer.refusal(
        "stations",
        "station,licensee,lat,lon,height,channels\n"
        "a,ours,-100.2,40.5,150,A1\n"
        "b,ours,40.5,100.2,150,A9\n"
        ",ours,40.5,-100.2,150,A1\n"
        "d,ours,40.5,-100.2,150,A1,A2\n"
        "e,ours,40.5,,2000 m,A1\n"
        "f,ours,40.5,,20 m,A1\n",
    )
    expected = [
        "line 1: height: the column names no unit",
        "line 2: station a: latitude -100.2 and longitude 40.5: the two are swapped",
        "line 3: channels: 'A9' is not",
        "line 3: station b: latitude 40.5 and longitude 100.2: the longitude has lost its minus",
        "line 4: station: required",
        "line 5: it has more cells",
        "line 6: height: '2000 m' is impossible",
        "line 7: lon: missing",
    ]
    for line, start in zip(refusal.splitlines(), expected, strict=True):
        assert line.startswith(f"upload, {start}")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("\n", "the file is empty"),
        (HEADINGS, "no rows below"),
        ("tower,licensee\nx,ours", "no column for station among 'tower' and 'licensee'"),
        ("station,height_m\nx,3", "new stations need a licensee"),
        ("station,licensee,height_m,Height (m)\nx,ours,1,2", "columns 3 and 4 both hold it"),
        ('station,licensee,remark\nx,ours,"open\ny,ours,z', "line 2: a quotation mark"),
        ("station;licensee;ground_m\nx;ours;1.234", "could be 1234 or 1.2340"),
        ("station;licensee;commenced\nx;ours;4/5/2021", "either way round"),
        ("station,licensee\n4.17E+05,ours", "format it as text"),
        ("station,licensee\nЮжный,ours".encode("cp1251"), "give --encoding"),
        ("station,licensee\né,ours\n".encode() + b"\xe9,ours", "line 3: this line is not UTF-8"),
        (with_cell("datum", "NAD27"), "must be NAD83 or WGS84"),
        (with_cell("Latitude (NAD27)", "40"), "must be NAD83 or WGS84"),
        (with_cell("eirp_dbm", "5 ft"), "wrong kind of unit"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "this is a picture"),
        (b"\x07\xff\xfe\xfd\0\0\0\r", "not text"),
        (SAVINGS["workbook"][:900], "damaged or cut short"),
        (zipped({"xl/workbook.xml": "<"}), "not a workbook that can be read"),
        (workbook({"s": [["station", "licensee", "lat"], ["x", "ours", "#REF!"]]}), "'#REF!'"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_is_ambiguous_or_broken_is_refused_by_name(importer, data, cause):
    assert cause in importer.refusal("stations", data)


def test_ignored_columns_are_named_and_can_be_mapped(importer):
    data = with_cell("Height AMSL (ft)", "100")
    assert "Ignored columns: 'Height AMSL (ft)'" in importer.warnings("stations", data)
    for mapping in ("height amsl (ft)=ground", "Height AMSL (ft)=ground_ft"):
        assert importer.events("stations", data, columns=(mapping,))[0]["ground_m"] == 30.48
    assert "no column is headed rc" in importer.refusal("stations", data, columns=("RC=height_m",))
    assert "did you mean height_m" in importer.refusal("stations", data, columns=("RC=hieght_m",))


def test_a_guess_at_the_encoding_or_the_order_of_a_date_is_said_aloud(importer):
    data = "station,licensee,commenced\nPeña,ours,4/5/2021".encode("mac-roman")
    assert "If 'Pe–a' is misspelled" in importer.warnings("stations", data)
    assert "4/5/2021 were read the US way" in importer.warnings("stations", data)
    (event,) = importer.events("stations", data, encoding="mac-roman")
    assert (event["station"], event["commenced"]) == ("Peña", "2021-04-05")


def test_one_date_settles_the_order_of_the_others(importer):
    events = importer.events("stations", "station,licensee,commenced\na,o,4/5/2021\nb,o,23/4/2018")
    assert [each["commenced"] for each in events] == ["2021-05-04", "2018-04-23"]


def test_two_likely_sheets_need_a_choice(importer):
    data = workbook({name: [["station", "licensee"], [name, "ours"]] for name in ("Old", "New")})
    assert "Old and New could each be the table" in importer.refusal("stations", data)
    assert importer.events("stations", data, sheet="new")[0]["station"] == "New"


def test_input_past_a_limit_is_refused(importer, monkeypatch):
    far_away = workbook({"s": [["station"]]}, lambda book: book["s"].cell(1_000_000, 16_000, 1))
    assert "span more than the limit" in importer.refusal("stations", far_away)
    unaddressed = '<row r="1000000">' + "<c><v>1</v></c>" * 100
    members = {"xl/workbook.xml": "", "xl/worksheets/sheet1.xml": unaddressed}
    assert "span more than the limit" in importer.refusal("stations", zipped(members))
    assert "limit of 500,000 rows" in importer.refusal("stations", "x\n" * 501_000)
    monkeypatch.setattr(records, "MOST_ROWS", 2)
    assert "limit of 2 rows" in importer.refusal("stations", STATIONS)
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    assert "unpacks to more" in importer.refusal("stations", zipped({"a": bytes(2**21)}))
    assert "larger than the limit" in importer.refusal("stations", bytes(2**21))


def test_progress_is_reported_up_to_the_total(desk):
    data = table(["station", "licensee"], *([f"s{n}", "ours"] for n in range(1_200))).encode()
    calls = []
    plan_import(desk.runtime, "stations", "f", data, Options(), lambda *call: calls.append(call))
    assert (calls[0], calls[-1]) == ((500, 1_200), (1_200, 1_200))


def test_a_damaged_file_is_read_or_refused_but_never_crashes(importer):
    chance, outcomes = random.Random(27), set()
    for _ in range(150):
        data = bytearray(SAVINGS["planning export"])
        for _ in range(3):
            data[chance.randrange(len(data))] = chance.choice(b'",;.-e0 9\n\0\xb0')
        try:
            outcomes.add(bool(importer.plan("stations", bytes(data)).events))
        except InputError:
            outcomes.add(False)
    assert outcomes == {True, False}
