import pytest

from rules.prediction.paths import Path, Paths, path_loss
from rules.terrain.mosaic import Terrain
from rules.terrain.sources import TerrainSource

HEADINGS = "tx_lat,tx_lon,tx_height_m,rx_lat,rx_lon,rx_height_m,mhz,time_percent\n"
ROW = "40.5,-100.3,30.48,40.5,-99.7,3.048,2600,{}\n"


@pytest.fixture
def pathloss(cli, tmp_path, flat_terrain):
    def run(text, *options, encoding="utf-8"):
        file = tmp_path / "paths.csv"
        file.write_text(text, encoding)
        return cli("pathloss", file, "--terrain", flat_terrain, *options)

    return run


def test_each_path_has_its_own_share_of_the_time_and_no_home_is_made(pathloss, flat_terrain, home):
    terrain = Terrain.index([TerrainSource(flat_terrain)])
    path = Path(40.5, -100.3, 30.48, 40.5, -99.7, 3.048, 2600)
    losses = path_loss(terrain, Paths.of([path]), (50, 10, 50, 90))
    text = HEADINGS + "".join(map(ROW.format, (50, 10, "", 90)))
    assert pathloss(text, "--json").json == {
        "paths": [
            {"loss_db": pytest.approx(loss_db, abs=0.001), "free_space_db": 134.877}
            for loss_db in losses.loss_db[:, 0]
        ]
    }
    second = pathloss(text).out.splitlines()[2].split()
    assert second == ["3", "50.861", "2600", "10", f"{losses.loss_db[1, 0]:.2f}", "134.88"]
    assert not home.exists()


def test_a_spreadsheet_in_other_words_and_units_reads_the_same(pathloss):
    text = (
        "Paths to check\n\n"
        "Frequency (MHz);Tx Latitude;Tx Longitude;Mast;Lat Rx;Lon Rx;Rx Height (ft);Time (%)\n"
        "2600;40 30 00 N;100,3 W;100;40,5;-99,7;10;10%\n"
    )
    read = pathloss(text, "--json", "--map", "Mast=tx_height_ft", encoding="utf-16")
    assert read.json == pathloss(HEADINGS + ROW.format(10), "--json").json


def test_a_path_with_no_loss_keeps_its_place_and_its_cause_is_named(pathloss):
    usual = ROW.format(50)
    rows = [usual.replace("-99.7", lon) for lon in ("-98", "-100.3", "99.7", "-99.7")]
    ran = pathloss(HEADINGS + "".join(rows), "--json")
    known = [[figure is not None for figure in path.values()] for path in ran.json["paths"]]
    assert known == [[False, True], [False, False], [False, True], [True, True]]
    off_terrain, no_length, no_sign = ran.err.splitlines()
    assert "terrain is missing" in off_terrain
    assert no_length.endswith("at one place: 3.")
    assert "lost its minus sign" in no_sign


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "the file is empty"),
        ("%PDF-1.4\n", "save the table as XLSX or CSV"),
        (HEADINGS.replace("mhz", "band") + ROW.format(50), "no column for mhz"),
        (HEADINGS.replace("tx_height_m", "tx_height") + ROW.format(50), "names no unit"),
        (HEADINGS + ROW.format(100), "line 2: time_percent"),
        (HEADINGS + ROW.format(0), "line 2: time_percent"),
        (HEADINGS + ROW.format(50).replace("2600", "2.6"), "line 2: mhz"),
        (HEADINGS + ROW.format(50).replace("30.48", "-3"), "line 2: tx_height_m"),
        (HEADINGS + ROW.format(50).replace("3.048", ""), "rx_height_m: required"),
        (HEADINGS + ROW.format(50).replace("40.5,-99.7", "-99.7,40.5"), "line 2: rx_lat"),
    ],
)
def test_a_bad_table_is_refused_by_place_and_cause(pathloss, text, words):
    ran = pathloss(text, "--json")
    assert (ran.code, ran.out) == (2, "")
    assert words in ran.err


def test_fractions_in_place_of_percentages_are_pointed_out(pathloss):
    assert "write 50 and not 0.5" in pathloss(HEADINGS + ROW.format(0.5)).err
