from dataclasses import replace

import pytest

from rules.network.antennas import Pattern
from rules.network.spectrum import of_channels, span
from rules.network.stations import Sector, Station
from rules.prediction.levels import link_between, predict, what_is_missing
from rules.terrain.mosaic import Terrain
from tests.support import world as w


def sector(channels="A1 A2 A3", **fields):
    usual = {"spectrum": of_channels(tuple(channels.split())), "eirp_dbm": 60}
    return Sector("a", **usual | fields)


TX = Station("tx", **w.east_of_border(-10), height_m=40, sectors=(sector(),))
RX = Station("rx", **w.east_of_border(10), height_m=30, sectors=(sector(),))


def link(tx=TX.sectors, rx=RX.sectors, patterns=None):
    """With no ground given, so that both antennas are seen level."""
    interferer, victim = replace(TX, sectors=tuple(tx)), replace(RX, sectors=tuple(rx))
    return link_between(interferer, victim, patterns or {}, None, None)


@pytest.mark.parametrize(
    ("tx", "rx", "channel", "mhz", "eirp_dbm"),
    [
        ([sector()], "A1 A2 A3", "A1", 2504.75, 55.23),
        ([sector()], "A3 B1", "A3", 2515.75, 55.23),
        ([sector(), sector("A2")], "A1 A2 A3", "A2", 2510.25, 61.25),
        ([sector("A1"), sector("B1", eirp_dbm=70)], "A1", "A1", 2504.75, 60),
        ([sector("BRS1")], "BRS1", "BRS1", 2499, 59.62),
        ([sector(spectrum=span(2510, 2530))], "A1 A2", "A2", 2510.25, 51.76),
        ([sector(spectrum=span(2510, 2530))], "A2 A3", "A3", 2515.75, 54.39),
        ([sector(spectrum=span(2503, 2504.4))], "A1", "A1", 2504.75, 60),
        ([sector(spectrum=span(2614, 2634))], "KH1", "KH1", 2614.166665, 54.39),
        ([sector(spectrum=span(2614, 2634))], "KH1 E1", "E1", 2626.75, 54.39),
        ([sector("A1", azimuth_deg=25)], "A1", "A1", 2504.75, 48.03),
        ([sector("A1", azimuth_deg=90, downtilt_deg=5)], "A1", "A1", 2504.75, 57),
    ],
)
def test_eirp_is_that_of_the_strongest_shared_channel_in_5_5_mhz(tx, rx, channel, mhz, eirp_dbm):
    found = link(tx, [sector(rx)])
    assert (found.channel, found.path.mhz) == (channel, pytest.approx(mhz))
    assert found.eirp_dbm == pytest.approx(eirp_dbm, abs=0.01)


def test_a_victim_on_part_of_a_channel_hears_the_density_there():
    found = link([sector("A1")], [sector(spectrum=span(2503, 2504.4))])
    assert found.eirp_dbm == pytest.approx(60)


@pytest.mark.parametrize(
    ("rx", "gain_dbi", "assumed"),
    [
        ([sector()], 17, True),
        ([sector(gain_dbi=0)], 0, False),
        ([sector(gain_dbi=15, azimuth_deg=90)], -10, False),
        ([sector(azimuth_deg=90), sector(gain_dbi=12, azimuth_deg=270)], 12, False),
        ([sector(azimuth_deg=90), sector("G1", gain_dbi=20)], -8, True),
        ([sector(gain_dbi=18, pattern="dull")], 11, False),
    ],
)
def test_gain_is_that_of_the_victims_best_co_channel_sector(rx, gain_dbi, assumed):
    found = link(rx=rx, patterns={"dull": Pattern([3] * 360, [4] * 360)})
    assert found.gain_dbi == pytest.approx(gain_dbi, abs=0.01)
    assert found.gain_assumed is assumed


def test_the_path_has_the_antennas_of_the_benchmark_and_outlives_power_and_tilt():
    tx = [sector(height_m=55), sector(), sector("G1", height_m=90)]
    rx = [sector(height_m=12), sector(), sector("B1", height_m=3)]
    path = link(tx, rx).path
    assert (path.tx_height_m, path.rx_height_m) == (55, 12)
    retuned = [replace(each, eirp_dbm=50, azimuth_deg=10, downtilt_deg=4) for each in tx]
    assert link(retuned, rx).path == path


def test_levels_are_eirp_less_loss_plus_gain(flat):
    (found,) = predict([(TX, RX)], {}, flat)
    assert found.distance_km == pytest.approx(20, abs=0.001)
    assert found.free_space_dbm == pytest.approx(55.23 - 126.45 + 17, abs=0.01)
    assert found.level_dbm == pytest.approx(55.23 - found.loss_db + 17, abs=0.01)
    assert found.level_10_dbm > found.level_dbm
    (unknown,) = predict([(TX, RX)], {}, Terrain([]))
    assert (unknown.level_dbm, unknown.level_10_dbm) == (None, None)
    assert unknown.free_space_dbm == found.free_space_dbm


def test_a_victim_in_a_valley_is_in_the_tilted_beam_and_looks_up(flat):
    tx = replace(TX, ground_m=1836, sectors=(sector("A1", azimuth_deg=90, downtilt_deg=5),))
    rx = replace(RX, sectors=(sector(azimuth_deg=270),))
    (found,) = predict([(tx, rx)], {}, flat)
    assert found.link.eirp_dbm == pytest.approx(60, abs=0.01)
    assert found.link.gain_dbi == pytest.approx(17 - 2.9, abs=0.05)


@pytest.mark.parametrize(
    ("tx", "rx", "words"),
    [
        ({"lat": None}, {}, "No coordinates are on file for tx"),
        ({}, {"lon": TX.lon}, "same coordinates"),
        ({"sectors": None}, {}, "channels of tx are not known"),
        ({"sectors": (sector(spectrum=None),)}, {}, "channels of tx are not known"),
        ({"sectors": (sector("G1"),)}, {}, "share no channel"),
        ({"sectors": (sector(), sector(eirp_dbm=None))}, {}, "has no EIRP"),
        ({"height_m": None}, {}, "tx has no antenna height"),
        ({}, {"height_m": None}, "rx has no antenna height"),
    ],
)
def test_a_missing_fact_is_named_and_never_guessed(flat, tx, rx, words):
    pair = replace(TX, **tx), replace(RX, **rx)
    missing, whole = predict([pair, (TX, RX)], {}, flat)
    assert missing is None
    assert whole.level_dbm < 0
    assert words in what_is_missing(*pair)
    assert what_is_missing(TX, RX) is None


def test_a_victim_whose_sectors_are_unknown_faces_the_interferer_on_every_channel(flat):
    (found,) = predict([(TX, replace(RX, sectors=None))], {}, flat)
    assert found.link[1:] == ("A1", pytest.approx(55.23, abs=0.01), 17, True)


def test_recording_a_gain_is_no_increase_even_where_eirp_is_unknown(decide):
    unknown_eirp = {"sectors": [w.sector(eirp_dbm=...)]}
    before = decide(tx=unknown_eirp)
    after = decide(w.retune("2025-01-01", gain_dbi=21), tx=unknown_eirp)
    assert before["window"] == "90d"
    assert after == before
