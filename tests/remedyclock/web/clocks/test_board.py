import csv
import io
import re

import pytest
import sqlalchemy as sa

from models.listing import Selection
from models.tables import clocks
from remedyclock import board
from remedyclock.casework import owners
from remedyclock.web.console.admin import checklist
from tests.remedyclock.web.conftest import link_to, words
from tests.support import world as w
from worker.alerts.acknowledging import acknowledge


def listed(page):
    return re.findall(r'href="/(?:cases|requests|complaints)/([^"]+)"', page.text)


def urgent(name, **received):
    """With no stations named, it may be ours and has 24 hours."""
    return w.notice(name, interferer=..., victim=..., at=w.at(**received))


def theirs(name, **received):
    return w.request(name, at=w.at(**received), **{"from": "ours", "to": "east"})


def boxes(page):
    return dict(re.findall(r'name="(seen [^"]+)" value="([^"]+)"', page.text))


def exported(answer):
    return list(csv.DictReader(io.StringIO(answer.content.decode("utf-8-sig"))))


@pytest.fixture
def monday(desk):
    desk.submit(
        *w.network(),
        theirs("theirs-late", days=-40),
        theirs("theirs", days=-29.99),
        w.notice("later"),
        w.notice("quiet", level_dbm=-120),
        w.notice("their-quiet", interferer="rx", victim="tx", level_dbm=-120),
        urgent("long-late", days=-50),
        urgent("just-late", hours=-25),
        w.notice("this-week", at=w.at(days=-85)),
        urgent("39-minutes", hours=-24, minutes=39),
    )
    ours = ["39-minutes", "this-week", "just-late", "long-late", "quiet", "later"]
    return [*ours, "theirs", "theirs-late"]


@pytest.mark.on_both_databases
def test_the_board_and_its_export_open_on_what_needs_action(console, monday):
    viewer = console("viewer")
    assert listed(viewer.get("/")) == monday
    assert [row["name"] for row in exported(viewer.get("/board.csv"))] == monday
    monday.remove("quiet")
    assert listed(viewer.get("/?status=running&only=&kind=&q=")) == monday


def test_a_pile_hides_nothing_and_has_pages_of_its_own(console, desk, monday):
    desk.submit(*(urgent(f"old{days}", days=-days) for days in range(100, 162)))
    viewer = console("viewer")
    first = viewer.get("/")
    assert set(monday) < set(listed(first))
    assert "Ours, overdue 64" in words(first)
    second = viewer.get(link_to(first, "Next page"))
    third = viewer.get(link_to(second, "Next page"))
    old = [name for name in listed(first) + listed(second) + listed(third) if "old" in name]
    assert old == [f"old{days}" for days in range(100, 162)]


def test_a_cursor_with_no_section_pages_by_deadline(console, api, monday):
    cursor = api().get("/api/v1/deadlines?limit=4").json()["next"]
    assert listed(console("viewer").get(f"/?cursor={cursor}")) == [
        "39-minutes",
        "this-week",
        "later",
    ]


def test_until_a_licensee_is_ours_every_clock_may_be(console, desk):
    desk.submit(w.base()[1], theirs("R"))
    viewer = console("viewer")
    assert listed(viewer.get("/?only=ours")) == ["R"]
    assert listed(viewer.get("/?only=theirs")) == []


def test_the_overview_costs_the_same_however_many_clocks_there_are(desk, monday, monkeypatch):
    monkeypatch.setattr(board, "MOST_COUNTED", 60)

    def steps_with_copies(numbers):
        with desk.runtime.database.write() as transaction:
            originals = clocks.select().where(~clocks.c.subject.contains("#"))
            for row in transaction.connection.execute(originals).mappings().all():
                copies = [{**row, "subject": f"{row['subject']}#{number}"} for number in numbers]
                transaction.connection.execute(sa.insert(clocks), copies)
        steps = []
        with desk.runtime.database.read() as connection:
            sqlite = connection.connection.driver_connection
            sqlite.set_progress_handler(lambda: steps.append(1), 10)
            board.overview(connection, Selection(), desk.now)
            sqlite.set_progress_handler(None, 0)
        return len(steps)

    assert steps_with_copies(range(60)) * 1.1 > steps_with_copies(range(60, 400))


def test_filters_combine(console, desk, monday):
    staff = console()
    for name in ("just-late", "long-late", "later"):
        owners.assign(desk.runtime, f"case:{name}", "staff", "tester")
    acknowledge(desk.runtime, "case:long-late", "tester")
    for query, names in {
        "only=mine": ["just-late", "long-late", "later"],
        "only=mine&only=provisional&only=unacknowledged": ["just-late"],
        "owner=staff&status=overdue&q=long": ["long-late"],
        "owner=other&only=mine": [],
        "only=unowned&only=ours&only=provisional": ["39-minutes"],
        "only=ours&only=theirs": monday,
        "only=theirs&section=review": [],
        "status=unreviewed": ["quiet"],
    }.items():
        assert listed(staff.get(f"/?{query}")) == names, query
    for query in ("section=nowhere", "only=some", "status=asleep", "cursor=x"):
        assert staff.get(f"/?{query}").status_code == 422, query


@pytest.mark.on_both_databases
def test_search_finds_every_kind_of_note(console, desk):
    desk.submit(*w.network(), urgent("A"), urgent("B"), w.notice("C", note='From "Müller", 50%'))
    desk.submit(w.modify(w.at(), height_m=39, note="Crane booked"))
    acknowledge(desk.runtime, "case:B", "tester", "Climber on Tuesday")
    staff = console()
    staff.fill("/cases/A", to="/notes", note="Left a voicemail")
    for text, names in {
        "VOICEMAIL": ["A"],
        "climber": ["B"],
        '"MÜLLER", 5': ["C"],
        "crane": ["C"],
        "%": ["C"],
        "(ü": [],
        "note": [],
        "tester": [],
    }.items():
        assert listed(staff.get("/", params={"q": text})) == names, text


def test_several_are_acknowledged_each_against_the_deadline_shown(console, desk, monday):
    staff = console()
    page = staff.get("/?kind=case")
    shown = boxes(page)
    assert "seen case:quiet" not in shown
    ticked = {name: shown[name] for name in ("seen case:later", "seen case:just-late")}
    action = "/acknowledge/several?kind=case"
    assert staff.fill(page, to=action).status_code == 422

    desk.submit(w.retune("2025-01-01", eirp_dbm=63))
    refusal = staff.fill(page, ticked, to=action, remark="On it.")
    assert refusal.status_code == 409
    assert "Acknowledged 1 of 2. later was not acknowledged. The deadline" in words(refusal)
    assert desk.case("just-late")["acknowledgement"]["note"] == "On it."
    assert desk.case("later")["acknowledgement"] is None

    again = {"seen case:later": boxes(refusal)["seen case:later"]}
    assert staff.fill(refusal, again, to=action).url.params["kind"] == "case"
    assert len(desk.entries(kind="clock.acknowledged")) == 2
    assert boxes(console("viewer").get("/")) == {}


def test_the_export_is_safe_in_a_spreadsheet(console, desk):
    desk.submit(urgent("=1+1"), urgent("other"))
    acknowledge(desk.runtime, "case:=1+1", "tester", "@SUM(A1)\nMüller")
    viewer = console("viewer")
    (row,) = exported(viewer.get(link_to(viewer.get("/?q=sum"), "Export CSV")))
    assert (row["name"], row["note"]) == ("'=1+1", "'@SUM(A1)\nMüller")
    assert row["due_at"] == "2026-06-02 11:00:00-05:00"


def test_a_no_duty_is_reviewed_only_as_it_was_shown(console, desk):
    desk.submit(*w.network(), first := w.notice(level_dbm=-120))
    staff = console()
    page = staff.get("/cases/N")
    desk.submit(w.notice(level_dbm=-108, supersedes=first["id"]))
    refusal = staff.fill(page, to="/acknowledge")
    assert (refusal.status_code, listed(staff.get("/"))) == (409, ["N"])
    assert "Nobody has reviewed" not in words(staff.fill(refusal, to="/acknowledge"))
    assert listed(staff.get("/")) == []


def test_acknowledging_a_deadline_does_not_review_the_no_duty_that_it_became(console, desk):
    desk.submit(*w.network(), first := w.notice())
    staff = console()
    page = staff.get("/cases/N")
    desk.submit(w.notice(level_dbm=-120, supersedes=first["id"]))
    assert staff.fill(page, to="/acknowledge").status_code == 409
    assert staff.fill(page, to="/acknowledge", due_at="").status_code == 422
    assert listed(staff.get("/")) == ["N"]


def test_a_clock_with_a_doubt_stands_out(console, desk):
    desk.submit(*w.network(), w.notice("sound"), w.notice(level_dbm=-195))
    assert words(console().get("/")).count("Possible slip") == 1


def test_the_board_is_shown_though_the_terrain_cannot_be_read(desk, console, monkeypatch, caplog):
    desk.submit(*w.urgent_case("N-17"))
    monkeypatch.setattr(checklist, "find_files", lambda _: 1 / 0)
    assert "Notice N-17" in words(console().get("/"))
    assert "ZeroDivisionError" in caplog.text
