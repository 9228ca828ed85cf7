"""An export of stations imports again with no change."""

import csv
import io
import random
from dataclasses import replace

import pytest

from remedyclock.importers.stations.export import stations_csv
from remedyclock.planning.inventory import StationFilter, find_stations
from tests.remedyclock.importers.conftest import Importer
from tests.support import world as w
from tests.support.desk import Desk

NAMES = ["=1+1", "+x", "-x", "@x", "007", 'Peña, "Alta"', "Two words", "NULL", "1.000", "a;b"]


def random_stations(seed):
    pick = random.Random(seed)

    def sector(name):
        spectrum = pick.choice(
            [
                {"channels": ["A1", "JA1", "G2"]},
                {"channels": ["BRS2A"]},
                {"low_mhz": 2502, "high_mhz": 2522.125},
            ]
        )
        return w.sector(
            name,
            **spectrum,
            eirp_dbm=pick.choice([..., 0, -3.5, 61.234]),
            azimuth_deg=pick.choice([..., 0, -30, 359.999]),
            downtilt_deg=pick.choice([..., -2, 0.00001]),
            height_m=pick.choice([..., ..., 0, 12.345, 80]),
            pattern=pick.choice([..., "=P 1"]),
            modulation=pick.choice([..., "analog", "digital"]),
            joint_with=pick.choice([..., ["East, Inc.", "north"]]),
            edge_dbm_per_mhz=pick.choice([..., -13]),
        )

    for number in range(40):
        areas = pick.choice(
            [
                {"area": ...},
                {"area": pick.choice(["West", "Yolo, CA", "=A"])},
                {"area": ..., "areas": pick.sample(["West", "=A", "Yolo, CA", "a|b"], 3)},
                {"area": ..., "areas": ["West"]},
            ]
        )
        sectors = [sector(name) for name in pick.sample(NAMES, pick.randrange(4))]
        yield w.tx(
            station=NAMES[number] if number < len(NAMES) else f"s{number}",
            **areas,
            **pick.choice([{}, {}, {"lat": ..., "lon": ...}]),
            height_m=pick.choice([..., 40, 1.234]),
            ground_m=pick.choice([..., -12.5, 1234]),
            rx_height_m=pick.choice([..., 3]),
            commenced=pick.choice([..., "2018-04-02"]),
            sectors=sectors or ...,
        )


def areas_on_file():
    outline = w.box(-101, 40, -100, 41)
    return [*w.base(), w.event("area.defined", area="a|b", licensee="ours", geometry=outline)]


def stations(desk):
    return list(find_stations(desk.runtime, StationFilter()))


def export(desk):
    return "".join(stations_csv(stations(desk)))


@pytest.mark.parametrize("seed", range(3))
def test_an_export_imports_again_with_no_change(desk, importer, seed):
    desk.store(*areas_on_file(), *random_stations(seed))
    desk.store(
        w.retune("2026-01-01", "with no spectrum", "s10", eirp_dbm=50),
        w.modify("2026-01-01", "s11", height_m=55, areas=["East", "West"]),
        w.event("station.retired", station="s12", at="2026-01-01"),
    )
    plan = importer.plan("stations", export(desk))
    assert (plan.changes, plan.summary) == ([], "39 stations: 39 unchanged.")


def antennas(station):
    """The station with each height on its sector, since the import may put it on either."""
    if not station.sectors:
        return station
    sectors = []
    for sector in sorted(station.sectors, key=lambda each: each.name):
        height_m = station.height_m if sector.height_m is None else sector.height_m
        sectors.append(replace(sector, height_m=height_m))
    return replace(station, height_m=None, sectors=tuple(sectors))


def test_an_export_makes_the_same_stations_in_another_home(desk, tmp_path):
    # The import keeps coordinates to a centimeter, and gives an empty height the station's.
    site = {"lat": 40.5, "lon": -100.1533601, "height_m": 40}
    desk.store(*areas_on_file(), *(station | site for station in random_stations(0)))
    other = Desk(tmp_path / "other")
    other.store(*areas_on_file())
    Importer(other).store("stations", export(desk))
    assert list(map(antennas, stations(other))) == list(map(antennas, stations(desk)))
    other.close()


def test_no_cell_of_an_export_is_a_formula(desk):
    desk.store(*random_stations(0))
    cells = {cell for row in csv.reader(io.StringIO(export(desk))) for cell in row}
    assert {"'=1+1", "'+x", "'-x", "'@x", "'=P 1", "'=A", "-13.0"} <= cells
    assert [cell for cell in cells if cell.startswith(("=", "+", "@"))] == []
