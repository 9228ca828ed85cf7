import pytest

from models.events.parse import parse_events
from models.settings.schema import find_zone
from remedyclock.evaluation import evaluate_events, parse_time
from rules.terrain.mosaic import Terrain
from rules.terrain.sources import TerrainSource
from tests.support import world as w

ZONE = find_zone(w.ZONE)


@pytest.fixture(scope="session")
def flat(flat_terrain):
    return Terrain.index([TerrainSource(flat_terrain)])


@pytest.fixture(scope="session")
def evaluate(flat):
    def run(events, at=None, terrain=flat):
        now = parse_time(at or w.at(hours=1), ZONE)
        return evaluate_events(parse_events(enumerate(events)), terrain, now, ZONE).to_dict()

    return run


@pytest.fixture(scope="session")
def decide(evaluate):
    """The default case with some facts changed, flattened: `case["victim.haae_m"]`."""

    def run(*more, tx=None, rx=None, notice=None, at=None, **options):
        stations = [w.tx(**tx or {}), w.rx(**rx or {})]
        (case,) = evaluate([*w.base(), *stations, w.notice(**notice or {}), *more], at, **options)[
            "cases"
        ]
        nested = {
            f"{key}.{k}": v
            for key in ("interferer", "victim", "remedy")
            for k, v in (case[key] or {}).items()
        }
        texts = {flag["code"]: flag["text"] for flag in case["flags"]}
        return {**case, **nested, "flags": set(texts), "flag_texts": texts}

    return run
