"""Which remedies are offered, in cases that are worked out by hand."""

from itertools import product

import pytest

from rules.network.antennas import decibels, milliwatts
from rules.network.spectrum import Spectrum, span
from rules.remedies import simplest
from rules.remedies.goal import goal_of_verdict
from rules.remedies.signal import Signal
from tests.rules.conftest import ZONE
from tests.rules.remedies.cases import NOW
from tests.support import world as w
from tests.support.antennas import panel


def three_sectors(turn=90, **fields):
    azimuths = {"a": turn, "b": turn + 120, "c": turn - 120}
    return [w.sector(name, azimuth_deg=azimuth, **fields) for name, azimuth in azimuths.items()]


def test_the_four_remedies_of_the_usual_case(case):
    found = case()
    assert found.changes == {
        "cut": {"sectors": [{"sector": "a", "eirp_dbm": 48}]},
        # 12 (θ / 10)² dB, and the victim is 0.18° under the horizon.
        "tilt": {"sectors": [{"sector": "a", "downtilt_deg": 11}]},
        "lower": {"height_m": 9.9},
        "vacate": {"sectors": [{"sector": "a", "removed": True}]},
    }
    assert list(found.offers) == ["cut", "tilt", "lower", "vacate"]
    assert [offer.guess for offer in found.offers.values()] == [False, True, False, False]
    assert "guess" in found.offers["tilt"].text
    assert found.offers["cut"].text == (
        "Cut sector a by 12 dB, to 48 dBm EIRP. Then record a measurement at or under -107 dBm."
    )


def test_sectors_that_face_away_are_spared_until_they_matter(case):
    sectors = {"sectors": three_sectors()}
    found = case(tx=sectors)
    # The other two are 25 dB down, so 10 log(1.00632 / 10^1.2 - 0.00632) is -12.43.
    assert found.changes["cut"] == {"sectors": [{"sector": "a", "eirp_dbm": 47.5}]}
    shares = Signal.along(found.goal.path, found.goal.station).shares()
    assert shares == pytest.approx([0.9937, 0.00314, 0.00314], abs=1e-4)
    loud = case(tx=sectors, notice={"level_dbm": -80})
    assert [each["sector"] for each in loud.changes["cut"]["sectors"]] == ["a", "b", "c"]


def test_no_other_cut_takes_fewer_decibels_in_all(case):
    found = case(tx={"sectors": three_sectors(turn=40)[:2]}, notice={"level_dbm": -101})
    ours = sum(60 - each["eirp_dbm"] for each in found.changes["cut"]["sectors"])
    powers = [milliwatts(-12 * (off_axis / 65) ** 2) for off_axis in (49.8, 70.2)]
    totals = []
    for cuts in product(range(150), repeat=2):
        left = sum(power * milliwatts(-cut / 10) for power, cut in zip(powers, cuts, strict=True))
        if decibels(sum(powers) / left) >= 6:
            totals.append(sum(cuts) / 10)
    assert ours == pytest.approx(min(totals))


def test_tilt_finds_the_null_and_warns_of_the_side_lobe(case):
    sectors = {"sectors": [w.sector(azimuth_deg=90, pattern="panel")]}
    found = case(tx=sectors, notice={"level_dbm": -90})
    assert found.changes["tilt"] == {"sectors": [{"sector": "a", "downtilt_deg": 9}]}
    assert not found.offers["tilt"].guess
    assert "At 11°, a side lobe of sector a undoes the fix." in found.offers["tilt"].text
    tilts = {"sectors": [{"sector": "a", "downtilt_deg": 11}]}
    assert not found.works("tilt", tilts)


@pytest.mark.parametrize(("present", "offered"), [(0, 13), (2.5, 13.5), (9, None), (15, None)])
def test_tilt_stops_at_15_degrees(case, present, offered):
    sectors = {"sectors": [w.sector(azimuth_deg=90, downtilt_deg=present)]}
    found = case(tx=sectors, notice={"level_dbm": -88.5})
    if offered:
        assert found.changes["tilt"]["sectors"][0]["downtilt_deg"] == offered
    else:
        assert "No downtilt up to 15°" in found.unavailable["tilt"]


def test_tilt_never_goes_past_15_degrees_though_16_would_do(case):
    sectors = {"sectors": [w.sector(azimuth_deg=90, pattern="short", downtilt_deg=2)]}
    found = case(panel("short", elements=4), tx=sectors, notice={"level_dbm": -91})
    assert found.works("tilt", {"sectors": [{"sector": "a", "downtilt_deg": 16}]})
    assert "tilt" in found.unavailable


@pytest.mark.parametrize(
    ("more", "eirp_dbm"),
    [
        ([w.retune(w.at(hours=1), eirp_dbm=55)], 48),
        ([w.retune(w.at(hours=1), eirp_dbm=63)], 48),
        ([w.retune(w.at(hours=1), eirp_dbm=55), w.measure(w.at(hours=2), -104)], 52),
        ([w.measure(w.at(hours=2), -94, bandwidth_mhz=16.5)], 51.7),
        ([w.agree(w.at(hours=1), limit_dbm=-100)], 55),
    ],
)
def test_a_cut_starts_from_the_latest_level_and_the_agreed_limit(case, more, eirp_dbm):
    assert case(*more).changes["cut"] == {"sectors": [{"sector": "a", "eirp_dbm": eirp_dbm}]}


NO_EIRP = {"sectors": [w.sector(eirp_dbm=...)]}
STALE = [w.measure(w.at(hours=1), -110), w.retune(w.at(hours=2), eirp_dbm=61)]


@pytest.mark.parametrize(
    ("more", "facts", "why"),
    [
        ([], {"notice": {"level_dbm": ...}}, "no current level"),
        (STALE, {}, "no current level"),
        ([], {"tx": NO_EIRP}, "No EIRP is on file for sector a. Cutting every sector"),
        ([], {"tx": {"sectors": ...}}, "Which sectors are on the shared channels is not on file"),
        ([], {"notice": {"victim": ...}}, "The direction of the victim is unknown"),
        ([w.retune(w.at(hours=1), eirp_dbm=60)], {"tx": NO_EIRP}, "Record a new measurement"),
        ([w.retune(w.at(hours=1), eirp_dbm=48)], {}, "already come down by enough"),
    ],
)
def test_no_cut_or_tilt_is_made_up(case, more, facts, why):
    found = case(*more, **facts)
    assert why in found.unavailable["cut"]
    assert found.unavailable["tilt"] == found.unavailable["cut"]


@pytest.mark.parametrize(
    ("ours", "theirs", "kept"),
    [
        ({"channels": w.CHANNELS}, {"channels": ["A2"]}, {"channels": ["A1", "A3"]}),
        ({"channels": w.CHANNELS}, {"low_mhz": 2500, "high_mhz": 2510}, {"channels": ["A3"]}),
        ({"channels": ["A1", "A4"]}, {"channels": ["A1", "A4"]}, {"channels": ["A4"]}),
        (
            {"low_mhz": 2502, "high_mhz": 2522},
            {"channels": ["A2"]},
            {"low_mhz": 2513, "high_mhz": 2522},
        ),
        ({"low_mhz": 2502, "high_mhz": 2519}, {"channels": w.CHANNELS}, {"removed": True}),
    ],
)
def test_vacating_keeps_what_it_can(case, ours, theirs, kept):
    found = case(tx={"sectors": [w.sector(**ours)]}, rx={"sectors": [w.sector(**theirs)]})
    assert found.changes["vacate"] == {"sectors": [{"sector": "a", **kept}]}
    assert found.after(found.changes["vacate"]).remedied_by == "off_air"


def test_channels_on_which_there_is_no_duty_need_not_be_left(case):
    found = case(network=w.licensed_network())
    (sector,) = found.changes["vacate"]["sectors"]
    assert (sector["low_mhz"], sector["high_mhz"]) == (2518.5, 2522)
    assert found.works("vacate", found.changes["vacate"])


def test_a_remedy_ends_every_group_that_runs(case):
    found = case(network=w.licensed_network({"height_m": 80}))
    assert [group.status for group in found.verdict.by_channel] == ["open", "open"]
    assert found.changes["vacate"] == {"sectors": [{"sector": "a", "removed": True}]}
    assert found.changes["lower"] == {"height_m": 9.9}


def test_lowering_goes_by_the_group_that_is_strictest_today(case):
    nearer = w.box(w.east_of_border(-3)["lon"], 40, -99, 41)
    area = {"area": "East-B", "licensee": "east", "channels": ["B1", "B2", "B3"]}
    moved = w.event("area.defined", at=w.at(hours=1), geometry=nearer, **area)
    found = case(moved, network=w.licensed_network({"height_m": 80}))
    assert not found.works("lower", {"height_m": found.verdict.remedy.max_height_m})
    assert found.changes["lower"] == {"height_m": 5.8}
    assert found.works("lower", found.changes["lower"])
    assert goal_of_verdict(found.verdict, found.facts, NOW, ZONE).max_height_m is None


@pytest.mark.parametrize(
    ("sectors", "change"),
    [
        (..., {"height_m": 9.9}),
        ([w.sector(height_m=30)], {"sectors": [{"sector": "a", "height_m": 9.9}]}),
        ([w.sector(), w.sector("b", height_m=8)], {"height_m": 9.9}),
        (
            [w.sector(), w.sector("b", channels=["G1"])],
            {"sectors": [{"sector": "a", "height_m": 9.9}]},
        ),
        (
            [w.sector(), w.sector("b", height_m=50)],
            {"height_m": 9.9, "sectors": [{"sector": "b", "height_m": 9.9}]},
        ),
    ],
)
def test_lowering_moves_only_the_antennas_that_are_too_high(case, sectors, change):
    found = case(tx={"sectors": sectors})
    assert found.changes["lower"] == change
    assert found.after(change).remedied_by == "height"


def test_lowering_is_not_offered_on_a_hill_or_without_a_benchmark(case):
    assert "cannot work" in case(tx={"ground_m": 110}).unavailable["lower"]
    assert "cannot be told" in case(rx={"area": ...}).unavailable["lower"]


def test_a_remedy_holds_whether_or_not_a_doubtful_limit_is_true(case):
    found = case(w.agree(w.at(days=-1), limit_dbm=-50), notice={"level_dbm": -45})
    assert (found.verdict.limit_dbm, len(found.verdict.doubts)) == (-50, 1)
    assert found.changes["cut"] == {"sectors": [{"sector": "a", "eirp_dbm": -2}]}
    assert goal_of_verdict(found.verdict, found.facts, NOW, ZONE) is None


def test_with_doubtful_coordinates_only_vacating_is_sure_to_work(case):
    found = case(rx={"lat": 41.2, "ground_m": 0})
    assert [doubt.code for doubt in found.verdict.doubts] == ["coordinates"]
    assert list(found.offers) == ["vacate"]
    assert found.works("vacate", found.changes["vacate"])
    assert not found.works("lower", {"height_m": 1})


def test_the_simplest_is_never_to_go_off_the_air(case):
    assert simplest(case().goal).startswith("Cut sector a by 12 dB")
    assert simplest(case(tx=NO_EIRP).goal).startswith("Lower sector a from 40 m to 9.9 m")
    assert simplest(case(tx={**NO_EIRP, "ground_m": 200}).goal) is None
    cut = w.retune(w.at(hours=1), eirp_dbm=48)
    assert simplest(case(cut).goal).startswith("Record a measurement")


def test_spectrum_without_another():
    holes = Spectrum([(2490, 2503), (2510, 2512), (2520, 2530)])
    assert span(2502, 2522).without(holes) == ((2503, 2510), (2512, 2520))
    assert holes.without(holes) == ()
    assert holes.without(Spectrum()) == holes
