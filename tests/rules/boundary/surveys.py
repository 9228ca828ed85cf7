"""Networks to survey against the boundary limit."""

import random

from models.events.parse import parse_events
from models.events.to_facts import build_facts
from models.events.validate import validate_events
from rules.boundary.fields import Predictor
from rules.boundary.survey import Surveyor
from tests.rules.conftest import ZONE
from tests.support import world as w

NOW = w.RECEIVED
# Only the border with East is this near to `tx`, which keeps the paths few and short.
REACH_KM = 15


def facts_of(events):
    return build_facts(validate_events(parse_events(enumerate(events)), ZONE), ZONE)


def area(name, licensee, geometry, **more):
    return w.event("area.defined", area=name, licensee=licensee, geometry=geometry, **more)


def surveyor_of(events, terrain, within_km=REACH_KM, clutter_db=0):
    return Surveyor(facts_of(events), NOW, Predictor(terrain, within_km, clutter_db))


def state(surveyor, name="tx"):
    return surveyor.facts.history(name).at(NOW)


def random_network(seed):
    rng = random.Random(seed)
    sectors = []
    for name in "abc":
        low_mhz = rng.choice([2502, 2510, 2560, 2680])
        aim = {"azimuth_deg": rng.uniform(0, 360), "downtilt_deg": rng.uniform(0, 8)}
        power = {"eirp_dbm": rng.uniform(25, 60), "height_m": rng.choice([20, 45])}
        sectors.append(w.sector(name, low_mhz=low_mhz, high_mhz=low_mhz + 10, **aim, **power))
    areas = [
        area("West", "ours", w.box(-100.2, 40.47, -100.14, 40.53)),
        area("More", "ours", w.box(-100.14, 40.45, -100.1, 40.51), channels=w.CHANNELS),
    ]
    return [*w.base()[:2], *areas, w.tx(sectors=sectors, lat=rng.uniform(40.48, 40.52))]
