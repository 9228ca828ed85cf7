import pytest

from tests.support import world as w


def reasoning(case):
    return " ".join(step["text"] for step in case["explanation"])


@pytest.mark.parametrize(
    ("interferer", "bandwidth_mhz", "words"),
    [
        ({}, ..., "-87 dBm. No bandwidth is on record, so 5.5 MHz is assumed. That is over"),
        ({}, 5.5, "gives -87 dBm in 5.5 MHz. That is over the limit of -107 dBm."),
        ({}, 11, "gives -87 dBm in 11 MHz, which is -90.0 dBm in 5.5 MHz. That is over"),
        (
            {},
            20,
            "gives -87 dBm in 20 MHz. The stations share only 16.5 MHz of the protected bands, "
            "so all of that power is taken to lie in 16.5 MHz, which gives -91.8 dBm in 5.5 MHz.",
        ),
        ({"sectors": ...}, 20, "-87 dBm in 20 MHz. It is not known how much spectrum"),
        ({"sectors": [w.sector(channels=["G1"])]}, 20, "20 MHz. The stations share none of"),
    ],
)
def test_a_level_is_shown_as_given_and_then_scaled(decide, interferer, bandwidth_mhz, words):
    case = decide(tx=interferer, notice={"level_dbm": -87, "bandwidth_mhz": bandwidth_mhz})
    assert words in reasoning(case)


def test_advice_names_the_level_that_its_cut_comes_from(decide):
    assert decide()["advice"].endswith("comes from the notice's -95 dBm.")
    wide = decide(notice={"bandwidth_mhz": 11})
    assert wide["advice"].endswith("notice's -95 dBm in 11 MHz (-98.0 dBm in 5.5 MHz).")

    events = [w.retune(w.at(minutes=5), eirp_dbm=50), w.measure(w.at(minutes=10), -105)]
    case = decide(*events)
    assert "cut 2 dB" in case["advice"]
    assert case["advice"].endswith("of -105 dBm on Mon Jun 1, 2026 11:10 CDT.")
    assert "The latest measurement, on Mon Jun 1, 2026 11:10 CDT, gave -105 dBm" in reasoning(case)

    case = decide(*events, w.retune(w.at(minutes=20), eirp_dbm=49))
    assert case["advice"].endswith("and does not count the changes made since.")


def test_after_a_sufficient_cut_the_advice_asks_first_for_a_measurement(decide):
    cut = w.retune(w.at(hours=1), eirp_dbm=48)
    case = decide(cut, at=w.at(hours=2))
    assert case["advice"].startswith("A measurement is needed: record one at or under -107 dBm.")
    assert case["advice"].endswith("Lowering to 9.9 m would also end the case.")
    assert case["remedy.reduce_by_db"] == 12
    assert "Lowering" not in decide(cut, tx={"ground_m": 200}, at=w.at(hours=2))["advice"]
