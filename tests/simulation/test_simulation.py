"""A quick slice here, and 10,000 faults under `make faults`. A failure names its seed."""

import logging

import pytest

from tests.simulation.run import Simulation
from worker.monitoring import outcome, wrong_clock
from worker.monitoring.last_resort import LastResort
from worker.takeover import Takeover

FAULTS_IN_A_RUN = 100
FIXES = [(wrong_clock, "repair_future_times"), (Takeover, "send"), (LastResort, "fail")]
# The other fixes mostly cover for this one, so it takes several seeds to miss it.
RARELY_MISSED = [(outcome, "_find_suspects")]


def pytest_generate_tests(metafunc):
    is_long = metafunc.config.getoption("--long-faults")
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(100 if is_long else 2))
    else:
        metafunc.parametrize(("owner", "fix"), FIXES + RARELY_MISSED if is_long else FIXES)


@pytest.fixture(autouse=True)
def quiet(caplog):
    caplog.set_level(logging.CRITICAL, "worker")


def test_no_deadline_passes_in_silence(home, monkeypatch, seed, request):
    tally = Simulation(home, monkeypatch, seed).run(FAULTS_IN_A_RUN)
    assert tally["alerted"] > tally["heartbeat stopped"]
    request.node.user_properties.append(("simulated", dict(tally)))


def test_the_simulation_fails_without_a_fix(tmp_path, monkeypatch, owner, fix):
    def simulate():
        for seed in range(10):
            Simulation(tmp_path / str(seed), monkeypatch, seed).run(FAULTS_IN_A_RUN)

    monkeypatch.setattr(owner, fix, lambda *_, **__: [])
    with pytest.raises(AssertionError, match=r"seed \d+ failed: .* but silent about"):
        simulate()
