"""An import says what it does to the clocks, and does not take a new notice for an old one."""

import io
import sys

import pytest

from remedyclock.planning import effects
from tests.support import world as w

HEADINGS = "notice,received,interferer,victim,level_dbm\n"
LENGTHENS = "N,2026-06-01 11:00,tx,rx,-95\n"


@pytest.fixture
def log(tmp_path):
    def write(rows):
        (tmp_path / "log.csv").write_text(HEADINGS + rows)
        return tmp_path / "log.csv"

    return write


@pytest.fixture
def on_a_terminal(monkeypatch, cli):
    def answer(text):
        monkeypatch.setattr(sys, "stdin", io.StringIO(text))
        monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
        monkeypatch.setattr(sys.stderr, "isatty", lambda: True)

    return answer


@pytest.mark.parametrize(
    ("row", "since", "new_name"),
    [
        ("N,2026-05-20 09:00,tx,rx,-95", [], "N-20260520"),
        ("N,2026-05-04 09:00,rx,tx,-95", [], "N-20260504"),
        ("N,2026-05-04 09:00,tx,rx,-95", [w.withdraw("2026-05-03")], "N-20260504"),
    ],
)
def test_a_reused_number_starts_its_own_clock_once(importer, desk, row, since, new_name):
    desk.store(*w.network(), w.notice(at="2026-05-02T09:00"), *since)
    assert "The number looks reused" in importer.warnings("notices", HEADINGS + row)
    assert "supersedes" in importer.events("notices", HEADINGS + row, correct=True)[0]
    (event,) = importer.store("notices", HEADINGS + row)
    assert (event["notice"], "supersedes" in event) == (new_name, False)
    assert importer.events("notices", HEADINGS + row) == []


def test_a_nearby_receipt_corrects_the_notice_with_a_warning(importer, desk):
    desk.store(*w.network(), w.notice(at="2026-05-02T09:00"))
    row = HEADINGS + "N,2026-05-04 09:00,tx,rx,-95"
    assert "If the number was reused" in importer.warnings("notices", row)
    assert importer.events("notices", row)[0]["notice"] == "N"


def test_an_unknown_name_is_given_its_likely_match(importer, desk):
    desk.store(*w.network(), w.modify(w.at(), "TX", height_m=9))
    assert "TX (did you mean tx?)" in importer.warnings("notices", HEADINGS + "N,2026-05-04,TX,rx,")


def test_without_a_terminal_the_effect_is_said_and_the_file_is_stored(desk, cli, log):
    desk.submit(*w.network(), w.notice(interferer=...))
    assert (
        "Lengthens the clock of notice N"
        in cli("import", "notices", log(LENGTHENS), "--dry-run").err
    )
    ran = cli("import", "notices", log(LENGTHENS), "--json")
    assert (ran.json["accepted"], ran.json["effects"][0][:9]) == (1, "Lengthens")


@pytest.mark.parametrize(
    ("rows", "flags", "answer", "stored"),
    [
        (LENGTHENS, [], "n\n", 0),
        (LENGTHENS, [], "y\n", 1),
        (LENGTHENS, ["--yes"], "", 1),
        (LENGTHENS + "M,2026-06-01,,,\n", [], "", 2),
    ],
)
def test_a_terminal_asks_before_relief_but_never_holds_up_a_notice(
    desk, cli, log, on_a_terminal, rows, flags, answer, stored
):
    desk.submit(*w.network(), w.notice(interferer=...))
    on_a_terminal(answer)
    ran = cli("import", "notices", log(rows), *flags)
    assert (len(desk.entries(kind="event")) - 7, ran.code == 0) == (stored, bool(stored))


def test_clocks_too_many_to_try_are_counted(desk, cli, log, monkeypatch):
    monkeypatch.setattr(effects, "MOST_TRIED", 0)
    monkeypatch.setattr(effects, "MOST_NEW_TRIED", 1)
    desk.submit(*w.network(), w.notice(interferer=...))
    rows = LENGTHENS + "A,2026-06-01,,,\nB,2026-06-01,,,\n"
    untried, tried, new = cli("import", "notices", log(rows), "--json").json["effects"]
    assert untried.startswith("May also change 1 clock")
    assert tried.startswith("Starts the clock of notice A")
    assert new == "Starts up to 1 more clock."
