import pytest

from tests.remedyclock.importers.files import table, workbook
from tests.support import needs
from tests.support import world as w
from worker.watch.network import load_facts

HORIZONTAL = [min(angle, 360 - angle) / 8 for angle in range(360)]
VERTICAL = [min(abs(angle - 6), 40) / 2 for angle in range(360)]
PANEL = {
    "type": "pattern.defined",
    "pattern": "Panel 6",
    "horizontal_db": HORIZONTAL,
    "vertical_db": VERTICAL,
}


def msi(point="{} {}".format, step=1, vertical=VERTICAL):
    lines = ["NAME Panel 6", "GAIN 17 dBi"]
    for cut, losses in (("HORIZONTAL", HORIZONTAL), ("VERTICAL", vertical)):
        lines += [f"{cut} {360 // step}", *(point(a, losses[a]) for a in range(0, 360, step))]
    return "\r\n".join(lines)


def atoll(vertical=VERTICAL):
    cuts = (" ".join(f"{a} {db}" for a, db in enumerate(each)) for each in (HORIZONTAL, vertical))
    return "2 0 0 360 {} 1 0 360 {} 0".format(*cuts)


@pytest.mark.parametrize(
    "data",
    [
        msi(),
        msi(lambda angle, loss: f"{angle},0\t{loss}".replace(".", ",")).encode("utf-16"),
        msi(lambda angle, loss: f"{angle - 360 * (angle > 180)} {-loss}"),
        table(["Name", "Gain (dBi)", "Pattern"], ["Panel 6", 17, atoll()], separator="\t"),
        workbook({"Antennas": [["NAME", "PATTERN"], ["Panel 6", atoll()]]}),
    ],
    ids=["MSI", "decimal commas", "gains and signed angles", "Atoll", "Atoll workbook"],
)
def test_each_format_gives_the_same_pattern(importer, data):
    assert importer.events("patterns", data) == [PANEL]


def test_coarser_steps_are_interpolated(importer):
    (event,) = importer.events("patterns", msi(step=5), name="Coarse")
    assert (event["pattern"], event["horizontal_db"]) == ("Coarse", HORIZONTAL)


def test_rows_that_share_a_name_are_told_apart(importer):
    rows = (["Panel", gain, atoll(), tilt] for gain, tilt in ((17, "T2"), (16, "T4")))
    events = importer.events("patterns", table(["Name", "Gain", "Pattern", "Element"], *rows))
    assert [each["pattern"] for each in events] == ["Panel T2", "Panel T4"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (msi()[:-40], "vertical: it announces 360 points"),
        (msi().partition("VERTICAL")[0], "one HORIZONTAL section and one VERTICAL"),
        (msi().replace("\n3 0.375", "\n3 nan"), "line 7: '3 nan' is not an angle and a loss"),
        (msi(step=90), "all the way round"),
        (msi(vertical=[each - 10 for each in VERTICAL]), "both signs"),
        (table(["Name", "Pattern"], ["a", atoll()[:-50]]), "line 2: Pattern: the list"),
        (table(["Name", "Pattern"], *[["a", atoll()]] * 2), "rows share a name"),
    ],
    ids=range(7),
)
def test_a_faulty_pattern_is_refused(importer, data, cause):
    assert cause in importer.refusal("patterns", data)


def test_a_changed_pattern_takes_the_place_of_every_older_one(importer, desk):
    flat = {"pattern": "Panel 6", "horizontal_db": [0] * 360, "vertical_db": [0] * 360}
    desk.store(*(w.event("pattern.defined", id=each, **flat) for each in ("y", "z")))
    importer.store("patterns", msi())
    assert load_facts(desk.runtime, ["pattern:Panel 6"]).patterns["Panel 6"].vertical_db == VERTICAL
    assert importer.events("patterns", msi()) == []


def test_the_reference_antennas(importer):
    for path in needs.reference("data/antennas").iterdir():
        events = importer.events("patterns", path.read_bytes())
        if path.suffix != ".csv":
            lines = (line.split() for line in path.read_text().splitlines() if line[:1].isdigit())
            (event,) = events
            assert event["horizontal_db"] + event["vertical_db"] == [float(db) for _, db in lines]
            continue
        peaks = {each["pattern"]: each["vertical_db"].index(0) for each in events}
        assert len(peaks) == 158
        assert (peaks["Antenna Type1 H90V8(10)"], peaks["Antenna Type1 H90V8(-10)"]) == (10, 350)
