"""On random cases, each remedy works, and nothing less does."""

import copy
import random
from collections import Counter
from dataclasses import replace

from models.events.station_changes import spectrum_of
from rules.network.spectrum import Spectrum, channel_names, span
from rules.remedies import find_choices
from rules.remedies.goal import goal_of_verdict
from tests.rules.conftest import ZONE
from tests.rules.remedies.cases import NOW
from tests.support import world as w


def random_spectrum(pick):
    if pick.random() < 0.3:
        low_mhz = pick.choice([2500, 2502, 2505.25, 2513])
        return {"low_mhz": low_mhz, "high_mhz": low_mhz + pick.choice([5, 10, 20])}
    return {"channels": pick.sample(["A1", "A2", "A3", "B1", "B2", "A4"], pick.randint(1, 4))}


def random_case(pick):
    sectors = []
    for name in "abcd"[: pick.randint(1, 4)]:
        fields = {
            "eirp_dbm": round(pick.uniform(45, 63), pick.choice([0, 1, 3])),
            "azimuth_deg": pick.choice([..., 90, *pick.sample(range(360), 4)]),
            "downtilt_deg": pick.choice([..., -2, 2, 3.5, 6]),
            "pattern": pick.choice([..., "panel", "tall", "not on file"]),
            "height_m": pick.choice([..., ..., 8, 55, 90]),
        }
        sectors.append(w.sector(name, **random_spectrum(pick), **fields))
    tx = {"sectors": sectors, "ground_m": pick.choice([..., ..., 104.37, 700])}
    rx = {"sectors": [w.sector(**random_spectrum(pick))]}
    network = [*w.base(), w.tx(**tx), w.rx(**rx)]
    if pick.random() < 0.4:
        network = w.licensed_network(tx, rx)
    since = [
        w.retune(w.at(hours=1), eirp_dbm=pick.randint(45, 63)),
        w.measure(w.at(hours=2), pick.uniform(-106, -90), bandwidth_mhz=pick.choice([5.5, 20])),
        w.agree(w.at(hours=3), limit_dbm=pick.choice([-110, -104])),
        w.retune(w.at(hours=4), station="rx", **random_spectrum(pick)),
        w.retune(w.at(hours=4), downtilt_deg=pick.randint(0, 8)),
    ]
    more = [event for event in since if pick.random() < 0.25]
    return more, {"network": network, "notice": {"level_dbm": round(pick.uniform(-106, -85), 1)}}


def steps_short(found, kind):
    """Each change that falls short of this remedy, at one sector."""
    change = found.changes[kind]
    if "height_m" in change:
        yield {**change, "height_m": change["height_m"] + 0.1}
    for index, new in enumerate(change.get("sectors", [])):
        for fields in sector_steps_short(kind, found.sector(new["sector"]), new):
            lesser = copy.deepcopy(change)
            lesser["sectors"][index] = {"sector": new["sector"], **fields}
            yield lesser


def sector_steps_short(kind, old, new):
    if kind == "cut":
        return [{"eirp_dbm": new["eirp_dbm"] + 0.1}]
    if kind == "lower":
        return [{"height_m": new["height_m"] + 0.1}]
    if kind == "tilt":
        # Every smaller tilt, since one step less proves nothing among side lobes.
        more = round(new["downtilt_deg"] - old.get("downtilt_deg", 0))
        return [{"downtilt_deg": new["downtilt_deg"] - less} for less in range(1, more + 1)]
    kept = spectrum_of(new) or Spectrum()
    if "channels" in old:
        names = channel_names(kept)
        return [{"channels": [*names, each]} for each in old["channels"] if each not in names]
    if not kept:
        return [{}]
    ((low, high),) = kept
    wider = [span(low - 0.1, high), span(low, high + 0.1)]
    inside = [each[0] for each in wider if each.within(spectrum_of(old))]
    return [{"low_mhz": low, "high_mhz": high} for low, high in inside]


def test_each_remedy_works_and_one_step_less_does_not(case):
    tried = Counter()
    for seed in range(150):
        more, facts = random_case(random.Random(seed))
        found = case(*more, **facts)
        if not found.verdict.running:
            continue
        for kind, change in found.changes.items():
            assert found.works(kind, change), (seed, kind)
            lesser = list(steps_short(found, kind))
            assert lesser, (seed, kind)
            for each in lesser:
                assert not found.works(kind, each), (seed, kind, each)
            if found.offers[kind].needs_measurement:
                measured = found.after(change, w.measure(w.at(hours=7), found.goal.limit_dbm))
                assert (measured.remedied_by, measured.due_at) == ("signal", found.verdict.due_at)
            tried[kind] += 1
        # An alert has only the verdict to go by, and must name the same.
        bare = goal_of_verdict(found.verdict, replace(found.facts, areas={}), NOW, ZONE)
        if [group.status for group in found.verdict.by_channel].count("open") > 1:
            found.offers.pop("lower", None)
        assert find_choices(bare).offers == list(found.offers.values()), seed
    assert min(tried[kind] for kind in ("cut", "tilt", "vacate", "lower")) >= 25, tried
