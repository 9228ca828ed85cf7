"""The command line, the API, the findings page and a station's page give the same findings."""

import html

import pytest

import rules
from rules import standards
from rules.standards import find_all
from tests.support import world as w
from worker.watch import findings
from worker.watch.network import load_network

pytestmark = pytest.mark.on_both_databases


def noisy(name):
    return w.tx(station=name, sectors=[w.sector(edge_dbm_per_mhz=0)])


def watched(desk, *events):
    desk.submit(*events)
    desk.advance(seconds=1)


@pytest.fixture
def reported(desk, cli, api, console):
    """The stations with findings, once all four views are seen to agree with a fresh check."""
    program, browser = api(), console()

    def look():
        facts = load_network(desk.runtime)
        fresh = sorted(find_all(facts, w.RECEIVED.replace(year=2100)), key=lambda each: each.key)
        expected = {"findings": [finding.to_dict() for finding in fresh]}
        assert program.get("/api/v1/findings").json() == expected
        assert cli("findings", "--json").json == expected
        pages = {"/findings": fresh}
        for name in facts.stations:
            pages[f"/stations/{name}"] = [each for each in fresh if each.station == name]
        for path, shown in pages.items():
            # The history below quotes the findings that a station once had.
            page = html.unescape(browser.get(path).text).partition("<h2>History")[0]
            assert page.count("at its edge") == len(shown)
            assert all(finding.text in page for finding in shown)
        return [finding.station for finding in fresh]

    return look


def test_all_four_agree_before_and_after_the_watch_has_run(desk, reported):
    watched(desk, *w.base(), noisy("a"), noisy("c"), noisy("e"))
    assert reported() == ["a", "c", "e"]
    desk.store(
        noisy("b"),
        w.retune(w.at(), station="c", edge_dbm_per_mhz=-20),
        w.retune(w.at(), station="e", edge_dbm_per_mhz=5),
    )
    assert reported() == ["a", "b", "e"]
    desk.advance(seconds=1)
    assert reported() == ["a", "b", "e"]


def test_a_licensee_that_becomes_ours_brings_its_findings_at_once(desk, reported):
    watched(desk, noisy("a"))
    assert reported() == []
    desk.store(*w.base())
    assert reported() == ["a"]


def test_stations_that_the_watch_failed_on_are_reported_and_tried_again(
    desk, web, reported, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr(findings, "find_all", lambda *_: 1 / 0)
        watched(desk, *w.base(), noisy("a"))
        watched(desk, w.event("licensee.defined", licensee="another"))
    assert reported() == ["a"]
    watched(desk, w.rx())
    assert web.types() == ["watch.failed", "finding.raised"]
    assert reported() == ["a"]


def test_new_rules_check_every_station_again(desk, web, reported, monkeypatch):
    watched(desk, *w.base(), w.tx(sectors=[w.sector(edge_dbm_per_mhz=-15)]))
    monkeypatch.setattr(standards, "EDGE_LIMIT_DBM", -20)
    monkeypatch.setattr(rules, "VERSION", "later")
    assert reported() == ["tx"]
    desk.advance(seconds=1)
    assert web.types() == ["finding.raised"]


def test_only_the_stations_that_the_watch_has_not_seen_are_checked(desk, monkeypatch):
    watched(desk, *w.base(), noisy("a"), noisy("c"))
    desk.store(noisy("b"))
    checked = []

    def recording(facts, now, names):
        checked.extend(names)
        return find_all(facts, now, names)

    monkeypatch.setattr(findings, "find_all", recording)
    first_two = findings.current_findings(desk.runtime, limit=2)
    assert [finding.station for finding in first_two] == ["a", "b"]
    assert checked == ["b"]
