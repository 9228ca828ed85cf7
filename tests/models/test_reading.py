import json
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from models import limits
from models.errors import InputError, TooLargeError
from models.events.parse import read_events
from tests.support import world as w

EVENTS = [w.notice("Cañada"), w.tx()]
LINES = "".join(json.dumps(event, ensure_ascii=False) + "\n" for event in EVENTS)
BOWTIE = {"type": "Polygon", "coordinates": [[[0, 0], [1, 1], [1, 0], [0, 1], [0, 0]]]}


def area(geometry):
    return w.event("area.defined", area="a", licensee="l", geometry=geometry)


SAVINGS = {
    "byte-order mark": LINES.encode("utf-8-sig"),
    "UTF-16": LINES.encode("utf-16"),
    "Windows line ends and blank lines": LINES.replace("\n", "\r\n\r\n").encode(),
    "old Mac line ends": LINES.replace("\n", "\r").encode(),
    "no final line end": LINES.rstrip().encode(),
    "decomposed accents": unicodedata.normalize("NFD", LINES).encode(),
    "an array": json.dumps(EVENTS, indent=2).encode(),
    "indented objects": "\n".join(json.dumps(event, indent=2) for event in EVENTS).encode(),
}


@pytest.mark.parametrize("data", SAVINGS.values(), ids=SAVINGS)
def test_however_a_file_was_saved_it_reads_the_same(data):
    assert [each.event for each in read_events(data)] == [
        each.event for each in read_events(LINES.encode())
    ]


FAULTS = [
    (w.notice(levl_dbm=1), "levl_dbm: unknown field for notice.received (did you mean level_dbm?)"),
    (w.notice(sender="east"), "sender: unknown field"),
    (
        w.notice(type="notice.recieved"),
        "type: unknown event type 'notice.recieved' (did you mean notice.received?)",
    ),
    (w.notice(at=...), "at: required, but missing"),
    (w.notice(at="6/1/2026"), "at: '6/1/2026' is not an ISO 8601"),
    (w.notice(at="2026-02-30"), "at: '2026-02-30' is not an ISO 8601"),
    (w.notice(at="2026-06-01-05:00"), "at: '2026-06-01-05:00' is not an ISO 8601"),
    (w.notice(at=1780000000), "at: 1780000000 is not an ISO 8601"),
    (w.notice(at="0001-01-01T00:00+05:00"), "at: the year 1 is impossible"),
    (w.notice(level_dbm=95), "level_dbm: must be at most 30, not 95"),
    (w.notice(level_dbm=float("nan")), "level_dbm: must be a finite number"),
    (w.notice(level_dbm=True), "level_dbm: must be a number"),
    (w.notice(bandwidth_mhz=0), "bandwidth_mhz: must be at least"),
    (w.notice("a\r\nBcc: b"), "notice: must not hold line breaks"),
    (w.notice(" "), "notice: must not be blank"),
    (w.notice(victim="tx"), "victim: tx is named on both sides"),
    (w.notice(id="x", supersedes="x"), "supersedes: an event cannot supersede itself"),
    (
        w.notice(note="x" * (limits.TEXT_LENGTH + 1)),
        "note: must have at most 10,000 characters",
    ),
    (w.notice(note=json.loads("[" * 20 + "]" * 20)), "nested deeper than the limit of 16"),
    (w.tx(lat=-121.7), "lat: must be at least -90"),
    (w.tx(commenced="2018-04-02T10:00"), "commenced: '2018-04-02T10:00' is not a date"),
    (
        w.tx(sectors=[w.sector(channels=["A1", "A9"])]),
        "sectors[0].channels[1]: 'A9' is not a BRS or EBS channel",
    ),
    (w.tx(sectors=[w.sector(channels=...)]), "sectors[0]: a sector needs channels"),
    (
        w.tx(sectors=[w.sector(low_mhz=2510, high_mhz=2505)]),
        "sectors[0]: low_mhz must be below high_mhz",
    ),
    (
        w.tx(sectors=[w.sector(low_mhz=2.5, high_mhz=2.6)]),
        "sectors[0].low_mhz: must be at least",
    ),
    (w.tx(sectors=[w.sector(), w.sector()]), "sectors: sector a is listed twice"),
    (w.modify(w.at(), commenced="2018-04-02"), "commenced: unknown field"),
    (w.agree(w.at()), "an agreement needs waives, limit_dbm or window_hours"),
    (w.agree(w.at(), waives=True, excuses="north"), "excuses: must be one of the two licensees"),
    (area(BOWTIE), "geometry: is not a valid polygon: Self-intersection[0.5 0.5]"),
    (
        area(w.box(38, -122, 39, -121)),
        "geometry: ring 1 is not in degrees of [longitude, latitude]",
    ),
    (
        area({"type": "Polygon", "coordinates": [[[0, 0], [1, 1], [1, 0], [2, 0]]]}),
        "geometry: ring 1 must have four",
    ),
    (area({"type": "Polygon", "coordinates": [[0, 0]]}), "geometry: coordinates must be rings"),
    (area({"type": "Point", "coordinates": [0, 0]}), "geometry: must be a GeoJSON Polygon"),
    ('{"id": "a", "id": "b"}', "id: given twice"),
    ('{"id": "a",, }', "not valid JSON"),
    ('{"id": "a"', "not valid JSON"),
    ("[" * 100_000, "nested deeper than the limit"),
    ('"text"', "an event must be a JSON object"),
]


@pytest.mark.parametrize(("fault", "words"), FAULTS, ids=[words for _, words in FAULTS])
def test_a_fault_is_named_by_line_field_and_cause(fault, words):
    line = fault if isinstance(fault, str) else json.dumps(fault)
    with pytest.raises(InputError) as refusal:
        read_events(f"{LINES}{line}\n{LINES}".encode(), "f.jsonl")
    assert str(refusal.value).startswith(f"f.jsonl, line 3: {words}")


def test_every_faulty_line_is_listed_at_once():
    with pytest.raises(InputError) as refusal:
        read_events(f'{{"id"}}\n{LINES}{{}}\n{{,\n'.encode())
    assert [problem.line for problem in refusal.value.problems] == [1, 4, 5]


def test_an_event_in_an_array_is_placed_by_the_line_it_starts_on():
    with pytest.raises(InputError, match="line 3: type"):
        read_events(f"[\n{json.dumps(EVENTS[0])},\n{{\n}}]".encode())


def test_a_legacy_encoding_is_refused_by_name():
    with pytest.raises(InputError, match="line 1: not UTF-8"):
        read_events(LINES.encode("cp1252"))


def test_limits(monkeypatch):
    with pytest.raises(TooLargeError, match="limit of 1 events"):
        read_events(LINES.encode(), most=1)
    monkeypatch.setattr(limits, "VERTICES", 4)
    with pytest.raises(InputError, match="limit of 4 vertices"):
        read_events(json.dumps(area(w.box(0, 0, 1, 1))).encode())


junk = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["type", "coordinates", "sector"]), inner)
    ),
)


@given(st.sampled_from([*w.network(), w.notice(), w.agree(w.at(), waives=True)]), junk)
def test_junk_in_any_field_is_refused_cleanly_or_survives_a_round_trip(event, value):
    for field in event:
        try:
            (read,) = read_events(json.dumps({**event, field: value}).encode())
        except InputError as refusal:
            assert refusal.problems[0].line == 1  # noqa: PT017
        else:
            assert read_events(read.event.to_json().encode())[0].event == read.event
