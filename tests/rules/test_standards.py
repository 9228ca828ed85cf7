"""§ 27.1220, on both sides of each threshold. The area is authorized for A1 to A3 and A4."""

import pytest

from tests.support import world as w

WIDE = {"channels": ["A3", "B1"], "joint_with": ["east"], "edge_dbm_per_mhz": -13}


def one(name="a", **fields):
    return w.sector(name, **({} if "low_mhz" in fields else {"channels": ["A1"]}) | fields)


FINDINGS = {
    "an ordinary sector": ([w.sector()], []),
    "wide and joint": ([one(**WIDE)], []),
    "wide and alone": ([one(**WIDE | {"joint_with": []})], ["outside_authorized_band"]),
    "wide with no edge figure": (
        [one(**WIDE | {"edge_dbm_per_mhz": ...})],
        ["edge_emission_unknown"],
    ),
    "wide and analog": ([one(**WIDE, modulation="analog")], ["digital_required"]),
    "at the band's edge": ([one(**WIDE | {"channels": ...}, low_mhz=2496, high_mhz=2510)], []),
    "past the band's edge": (
        [one(**WIDE | {"channels": ...}, low_mhz=2495.9, high_mhz=2510)],
        ["outside_authorized_band"],
    ),
    "an analog subchannel": (
        [one(low_mhz=2502, high_mhz=2507.4, modulation="analog")],
        ["digital_required"],
    ),
    "an analog whole channel": ([one(low_mhz=2502, high_mhz=2508, modulation="analog")], []),
    "a digital subchannel": ([one(low_mhz=2502, high_mhz=2504)], []),
    "edge over": ([one(edge_dbm_per_mhz=-12.9)], ["edge_emission_over_limit"]),
    "omni at the limit": ([one(eirp_dbm=63)], []),
    "omni over": ([one(eirp_dbm=63.01)], ["power_over_limit"]),
    "spread over three": ([w.sector(eirp_dbm=67.77)], []),
    "spread, and over": ([w.sector(eirp_dbm=67.78)], ["power_over_limit"] * 3),
    "middle band at the limit": ([one(channels=["A4"], eirp_dbm=63)], []),
    "middle band over": ([one(channels=["A4"], eirp_dbm=63.01)], ["power_over_limit"]),
    "BRS 1 is wider": ([one(**WIDE | {"channels": ["BRS1"]}, eirp_dbm=63.37)], []),
    "BRS 1 over": ([one(**WIDE | {"channels": ["BRS1"]}, eirp_dbm=63.38)], ["power_over_limit"]),
    "a 36° beam": ([one(eirp_dbm=73, azimuth_deg=0, beamwidth_deg=36)], []),
    "a 36° beam over": (
        [one(eirp_dbm=73.01, azimuth_deg=0, beamwidth_deg=36)],
        ["power_over_limit"],
    ),
    "two ways": ([one(eirp_dbm=70, azimuth_deg=0), one("b", eirp_dbm=70, azimuth_deg=120)], []),
    "one way, summed": (
        [one(eirp_dbm=70, azimuth_deg=0), one("b", eirp_dbm=70, azimuth_deg=360)],
        ["power_over_limit"],
    ),
    "an omni shares every way": (
        [one(eirp_dbm=64, azimuth_deg=0), one("b", eirp_dbm=30)],
        ["power_over_limit"],
    ),
    "subchannels, summed": (
        [
            one(low_mhz=2502, high_mhz=2504, eirp_dbm=60),
            one("b", low_mhz=2504, high_mhz=2506, eirp_dbm=60),
        ],
        ["power_over_limit"],
    ),
    "density at the limit": ([one(peak_dbm_per_100khz=45.59)], []),
    "density over": ([one(peak_dbm_per_100khz=45.6)], ["density_over_limit"]),
}


@pytest.mark.parametrize(("sectors", "codes"), FINDINGS.values(), ids=FINDINGS)
def test_findings(evaluate, sectors, codes):
    events = [*w.base(channels=[*w.CHANNELS, "A4"]), w.tx(sectors=sectors)]
    assert [finding["code"] for finding in evaluate(events)["findings"]] == codes


def test_a_power_finding_gives_its_channel_and_excess(evaluate):
    (finding,) = evaluate([*w.base(), w.tx(sectors=[one(eirp_dbm=65)])])["findings"]
    assert (finding["station"], finding["channel"], finding["excess_db"]) == ("tx", "A1", 2)


def test_only_our_operating_stations_are_checked_as_they_stand(evaluate):
    loud = [one(eirp_dbm=70)]
    retired = [
        w.tx(station="old", sectors=loud),
        w.event("station.retired", station="old", at=w.at()),
    ]
    events = [
        *w.base(),
        w.rx(sectors=loud),
        *retired,
        w.tx(sectors=loud),
        w.retune(w.at(), eirp_dbm=60),
    ]
    assert evaluate(events)["findings"] == []
    assert len(evaluate(events, at=w.at(hours=-1))["findings"]) == 2
