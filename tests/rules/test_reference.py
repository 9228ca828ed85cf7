"""Real terrain, real counties, and answers that were worked out independently."""

import csv
import json
import statistics
from datetime import datetime

import pytest

from rules.network.spectrum import CHANNEL_NAMES, span
from tests.support.needs import reference
from worker.tracking.replay import Replay


def read_lines(path):
    return [json.loads(line) for line in reference(path).read_text(encoding="utf-8").splitlines()]


def read_rows(path):
    return list(csv.DictReader(reference(path).read_text(encoding="utf-8").splitlines()))


def differences(expected, actual, path=""):
    if isinstance(expected, dict) and actual is not None:
        return [
            each
            for key in expected
            for each in differences(expected[key], actual[key], f"{path}.{key}")
        ]
    if path.endswith(".flags"):
        agrees = set(expected) <= {flag["code"] for flag in actual}
    elif isinstance(expected, float):
        agrees = actual == pytest.approx(expected, abs=0.01 if path.endswith("_km") else 0.1)
    else:
        agrees = actual == expected
    return [] if agrees else [f"{path}: {actual}, not {expected}"]


WORKED_CASES = pytest.mark.parametrize(("prefix", "count"), [("", 74), ("more-", 23)])
AT = "2026-11-20T18:00:00Z"
ZONE = "America/Los_Angeles"


def check_answers(cases, prefix, count):
    expected = read_lines(f"cases/{prefix}expected.jsonl")
    assert len(expected) == count
    by_name = {case["notice"]: case for case in cases}
    wrong = []
    for answer in expected:
        case = by_name[answer["notice"]]
        wrong += differences(answer, case, answer["notice"])
    assert wrong == []


@WORKED_CASES
def test_the_worked_cases(cli, prefix, count):
    files = [
        reference(f"cases/{prefix}events.jsonl"),
        "--terrain",
        reference("data/terrain/norcal"),
    ]
    ran = cli("evaluate", *files, "--at", AT, "--timezone", ZONE, "--json")
    check_answers(ran.json["cases"], prefix, count)


@WORKED_CASES
def test_the_worked_cases_in_the_service(desk, prefix, count):
    desk.now = datetime.fromisoformat(AT)
    desk.configure(timezone=ZONE, terrain=[str(reference("data/terrain/norcal"))])
    events = read_lines(f"cases/{prefix}events.jsonl")
    desk.store(*[event for event in events if event.get("at", "")[:13] <= AT[:13]])
    desk.decide()
    names = [event["notice"] for event in events if event["type"] == "notice.received"]
    check_answers([desk.case(name) for name in names], prefix, count)
    assert list(Replay(desk.runtime).differences()) == []


def test_haat_matches_the_fccs_published_figures(cli):
    errors = []
    for row in read_rows("data/reference/fcc_published_haat.csv"):
        site = ["--lat", row["lat"], "--lon", row["lon"], "--amsl", row["amsl_m"]]
        ran = cli("haat", *site, "--terrain", reference("data/terrain/norcal"), "--json")
        errors.append(abs(ran.json["haat_m"] - float(row["haat_m"])))
    assert statistics.median(errors) < 2


def test_the_band_plan_matches_the_published_table():
    table = {
        row["channel"]: span(float(row["low_mhz"]), float(row["high_mhz"]))
        for row in read_rows("law/channels.csv")
    }
    assert table == CHANNEL_NAMES
