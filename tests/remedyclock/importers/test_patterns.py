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


def nsma(units="DBI/DBR", value=lambda loss: -loss, frequencies=(2600,), other_cuts=()):
    lines = ["REVNUM:,TIA/EIA-804-B", "MODNUM:,Panel 6", f"GUNITS:,{units}", "FIELD3:,"]
    angles = range(-180, 180)
    horizontal = [f"{a},{value(HORIZONTAL[a])}," for a in angles]
    vertical = [f"{a},{value(VERTICAL[-a])}," for a in angles]
    for frequency in frequencies:
        lines.append(f"PATFRE:,{frequency}")
        for cut, polar, points in (("EL", "V/V", vertical), ("AZ", "V/V", horizontal), *other_cuts):
            lines += [
                f"PATCUT:,{cut} ! a cut",
                f"POLARI:,{polar}",
                f"NUPOIN:,{len(points)}",
                *points,
            ]
    return "\r\n".join([*lines, "ENDFIL:,EOF"])


FLAT = [f"{angle},-1" for angle in range(0, 360, 10)]


@pytest.mark.parametrize(
    "data",
    [
        msi(),
        msi(lambda angle, loss: f"{angle},0\t{loss}".replace(".", ",")).encode("utf-16"),
        msi(lambda angle, loss: f"{angle - 360 * (angle > 180)} {-loss}"),
        table(["Name", "Gain (dBi)", "Pattern"], ["Panel 6", 17, atoll()], separator="\t"),
        workbook({"Antennas": [["NAME", "PATTERN"], ["Panel 6", atoll()]]}),
        nsma(other_cuts=[("AZ", "V/H", FLAT)]),
        nsma().replace(",", "\t").replace(".", ","),
        nsma("DBI/DBI", lambda loss: 17 - loss),
        nsma("DBD/LIN", lambda loss: 10 ** (-loss / 20)),
    ],
    ids=[
        "MSI",
        "decimal commas",
        "gains and signed angles",
        "Atoll",
        "Atoll workbook",
        "NSMA",
        "NSMA with tabs and decimal commas",
        "NSMA in dBi",
        "NSMA as field",
    ],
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
        (nsma()[:-200], "probably cut short"),
        (nsma().replace("PATCUT:,EL", "PATCUT:,45"), "and a vertical one"),
        (nsma("DBI/WATTS"), "'WATTS' is none of"),
        # A search that starts afresh at each empty line would not end.
        ("x" + "\n" * 200_000 + "y", "no column for name and pattern"),
    ],
    ids=range(11),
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
        assert "gains" not in importer.warnings("patterns", path.read_bytes())
        if path.suffix != ".csv":
            lines = (line.split() for line in path.read_text().splitlines() if line[:1].isdigit())
            (event,) = events
            assert event["horizontal_db"] + event["vertical_db"] == [float(db) for _, db in lines]
            continue
        peaks = {each["pattern"]: each["vertical_db"].index(0) for each in events}
        assert len(peaks) == 158
        assert (peaks["Antenna Type1 H90V8(10)"], peaks["Antenna Type1 H90V8(-10)"]) == (10, 350)


def test_an_nsma_file_gives_each_frequency_with_its_strongest_polarization(importer):
    data = nsma(frequencies=(2500, 2690), other_cuts=[("AZ", "H/H", FLAT)])
    low, high = importer.events("patterns", data)
    assert (low["pattern"], high["pattern"]) == ("Panel 6 2500 MHz", "Panel 6 2690 MHz")
    assert low["horizontal_db"] == [min(1, loss) for loss in HORIZONTAL]


NARROW = [min(12 * (((angle - 4 + 180) % 360 - 180) / 8) ** 2, 20) for angle in range(360)]


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (lambda loss: 25 - loss, "gains and not losses"),
        (lambda loss: max(0, 12 - loss), "gains and not losses"),
        (lambda loss: 10 ** (-loss / 20), "relative field or power"),
        (lambda loss: 100 * 10 ** (-loss / 10), "relative field or power"),
    ],
    ids=["dBi", "dBi with a floor", "field", "percent"],
)
def test_values_that_cannot_be_losses_are_refused(importer, value, cause):
    data = msi(lambda angle, loss: f"{angle} {value(loss):.4f}", vertical=NARROW)
    assert cause in importer.refusal("patterns", data)


def test_values_that_hardly_can_be_losses_draw_a_warning(importer):
    assert importer.warnings("patterns", msi(vertical=NARROW)) == ""
    offset = msi(lambda angle, loss: f"{angle} {loss + 17}")
    assert "no direction without loss" in importer.warnings("patterns", offset)
    one_cut = msi(vertical=[20 - loss for loss in NARROW])
    assert "weakest straight ahead" in importer.warnings("patterns", one_cut)


@pytest.mark.parametrize(
    "data",
    [
        msi(lambda angle, loss: f"{angle} {0.9 * 10 ** (-loss / 20):.4f}", vertical=NARROW),
        msi(lambda angle, loss: f"{angle} {10 ** (-loss / 10):.4f}", step=10, vertical=NARROW),
        msi(lambda angle, loss: f"{angle} {min(loss, 20) / 20:.4f}", vertical=NARROW),
        msi(lambda angle, _: f"{angle} 1"),
    ],
    ids=["field that peaks below 1", "power whose beam is missed", "losses of 1 dB", "all ones"],
)
def test_values_that_may_be_ratios_draw_a_warning(importer, data):
    assert "relative field or power" in importer.warnings("patterns", data)


@pytest.mark.parametrize("vertical", [[0] * 360, NARROW], ids=["isotropic", "collinear"])
def test_an_omnidirectional_pattern_is_taken_as_it_is(importer, vertical):
    lines = ["HORIZONTAL 360", *(f"{angle} 0" for angle in range(360)), "VERTICAL 360"]
    lines += [f"{angle} {loss}" for angle, loss in enumerate(vertical)]
    plan = importer.plan("patterns", "\n".join(lines))
    assert (len(plan.events), plan.warnings) == (1, [])


def test_an_nsma_cut_of_the_front_half_is_mirrored_behind(importer):
    front = [f"{angle},{-NARROW[-angle]}" for angle in range(-90, 91)]
    data = "\n".join(["MODNUM:,Half", "PATCUT:,AZ", *FLAT, "PATCUT:,EL", *front])
    vertical = importer.events("patterns", data)[0]["vertical_db"]
    assert (vertical[4], vertical[176], vertical[270]) == (0, 0, 20)
