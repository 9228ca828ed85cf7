"""Real terrain, real counties, and answers that were worked out independently."""

import csv
import json
import statistics

import pytest

from rules.spectrum import CHANNEL_NAMES, span
from tests.support.needs import reference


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


def test_the_74_worked_cases(cli):
    files = [reference("cases/events.jsonl"), "--terrain", reference("data/terrain/norcal")]
    ran = cli(
        "evaluate",
        *files,
        "--at",
        "2026-11-20T18:00:00Z",
        "--timezone",
        "America/Los_Angeles",
        "--json",
    )
    cases, expected = (
        {case["notice"]: case for case in ran.json["cases"]},
        read_lines("cases/expected.jsonl"),
    )
    assert len(cases) == len(expected) == 74
    assert [
        each
        for case in expected
        for each in differences(case, cases[case["notice"]], case["notice"])
    ] == []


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
