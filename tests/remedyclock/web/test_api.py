import json
import re

import pytest

from models import limits
from models.accounts import credentials
from tests.support import world as w
from worker.monitoring import health

EVENTS = "/api/v1/events"


def test_one_event_an_array_and_json_lines(api, desk):
    staff, events = api(), [*w.network(), w.notice()]
    answers = [
        staff.post(EVENTS, json=events[0]),
        staff.post(EVENTS, json=events[:3]),
        staff.post(EVENTS, content="\n".join(map(json.dumps, events))),
    ]
    assert [(each.status_code, *each.json().values()) for each in answers] == [
        (202, 1, 0),
        (202, 2, 1),
        (202, 4, 3),
    ]
    assert desk.entries(kind="event")[0].actor == "staff-token (API)"


@pytest.mark.parametrize(
    ("body", "status", "fault"),
    [
        ([w.tx(), w.notice(level_dbm="x")], 422, (2, "level_dbm")),
        ([w.tx(), w.notice(at=w.at(hours=1))], 422, (2, "at")),
        ([w.tx(), w.tx()], 409, (2, "station")),
        ([w.tx(), w.agree(w.at(), waives=True, until=w.at(days=-1))], 422, (2, "until")),
        ([{}] * (limits.EVENTS_IN_REQUEST + 1), 413, (None, None)),
        ([], 422, (None, None)),
    ],
    ids=["value", "future", "conflict", "until", "too many", "empty"],
)
def test_a_refusal_is_a_problem_document_and_stores_nothing(api, desk, body, status, fault):
    answer = api().post(EVENTS, content="\n".join(map(json.dumps, body)))
    assert (answer.status_code, answer.headers["content-type"]) == (
        status,
        "application/problem+json",
    )
    (error,) = answer.json()["errors"]
    assert (error["line"], error["field"]) == fault
    assert desk.entries(kind="event") == []


@pytest.mark.parametrize("declared", [True, False])
def test_a_body_past_the_limit_is_refused_whether_or_not_its_length_is_declared(
    api, monkeypatch, declared
):
    monkeypatch.setattr(limits, "BODY_BYTES", 1000)
    body = b" " * 1001
    assert api().post(EVENTS, content=body if declared else iter([body])).status_code == 413


@pytest.mark.on_both_databases
def test_cases_are_paged_and_filtered(api, desk):
    notices = [w.notice(f"N{number}", at=w.at(days=-number * 30)) for number in range(5)]
    desk.submit(*w.network(), *notices, w.withdraw(w.at(), "N1"), w.request())
    viewer = api("viewer")

    def names(path, **query):
        page = viewer.get(f"/api/v1/{path}", params={"limit": 2, **query}).json()
        rest = names(path, **{**query, "cursor": page["next"]}) if page["next"] else []
        return [each.get("name") or each["notice"] for each in page[path]] + rest

    assert names("cases") == ["N0", "N1", "N2", "N3", "N4"]
    assert names("cases", status="open") == ["N3", "N2", "N0"]
    assert (names("cases", status="overdue"), names("cases", status="withdrawn")) == (
        ["N4"],
        ["N1"],
    )
    assert names("deadlines") == ["N4", "N3", "N2", "R", "N0"]


@pytest.mark.on_both_databases
@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("cases?limit=1001", 422),
        ("cases?status=closed", 422),
        ("cases?cursor=junk", 422),
        ("cases/absent", 404),
        ("cases/a%00b", 400),
        ("cases/N?as_known=yesterday", 422),
        ("audit?since=soon", 422),
        ("audit?cursor=99999999999999999999999", 422),
        ("nothing", 404),
    ],
)
def test_bad_requests(api, path, status):
    answer = api().get(f"/api/v1/{path}")
    assert (answer.status_code, answer.json()["status"]) == (status, status)


def test_an_empty_parameter_is_one_that_was_not_given(api):
    assert api().get("/api/v1/cases?status=&limit=&cursor=").json() == {"cases": [], "next": None}


def test_a_case_with_an_awkward_name_is_read_and_acknowledged(api, desk):
    desk.submit(w.notice("2026/17 §?"))
    staff, path = api(), "/api/v1/cases/2026%2F17%20%C2%A7%3F"
    assert staff.post(f"{path}/acknowledge").json()["acknowledgement"]["note"] is None
    assert staff.post(f"{path}/acknowledge", content='{"note": "Seen."}').status_code == 200
    assert staff.get(path).json()["acknowledgement"]["note"] == "Seen."


@pytest.mark.on_both_databases
def test_a_token_is_stored_hashed_and_ends_when_revoked(api, desk):
    viewer = api("viewer")
    secret = viewer.headers["authorization"].split()[1]
    assert secret not in str(
        desk.sql("SELECT * FROM credentials") + desk.sql("SELECT * FROM audit")
    )
    assert viewer.get("/api/v1/cases").status_code == 200
    with desk.runtime.database.write() as transaction:
        credentials.revoke_token(transaction, "viewer-token", "tester")
    assert viewer.get("/api/v1/cases").status_code == 401


def test_the_audit_trail_is_paged(api, desk):
    desk.submit(w.notice())
    viewer = api("viewer")
    first = viewer.get("/api/v1/audit?case=N&limit=3").json()
    rest = viewer.get(f"/api/v1/audit?case=N&cursor={first['next']}").json()
    assert [entry["seq"] for entry in first["entries"] + rest["entries"]] == [1, 2, 3, 4]
    assert (rest["entries"][0]["text"], rest["next"]) == (
        "hook (webhook) accepted the case.opened alert.",
        None,
    )


def test_a_failed_delivery_is_listed_and_resent(api, desk, web):
    web.answers["/hook"] = 410
    desk.submit(w.notice())
    staff = api()
    (failed,) = staff.get("/api/v1/deliveries").json()["deliveries"]
    web.answers.clear()
    assert staff.post(f"/api/v1/deliveries/{failed['id']}/resend").status_code == 202
    desk.settle()
    assert web.types() == ["case.opened"]


def test_planning_routes(api, desk):
    desk.submit(*w.network(sectors=[w.sector(edge_dbm_per_mhz=0)]), w.request())
    desk.advance(seconds=1)
    staff = api()
    assert staff.get("/api/v1/findings").json()["findings"][0]["code"] == "edge_emission_over_limit"
    assert staff.get("/api/v1/screening").json()["exposed"] == 1
    assert staff.get("/api/v1/screening?within_km=41").json()["pairs"] == 0
    assert (
        staff.get("/api/v1/screening/pairs")
        .text.splitlines()[1]
        .startswith("tx,rx,at_risk,42.0,30.06,-39.47,9.94,90d")
    )
    assert (
        staff.post("/api/v1/whatif", json=w.retune(w.at(days=9), eirp_dbm=61)).json()["shifts"][0][
            "code"
        ]
        == "window_shortened"
    )
    assert "CONFIDENTIAL" in staff.get("/api/v1/answers/R?format=csv").text
    assert staff.get("/api/v1/requests/R").json()["due_at"] == w.at(days=30)


@pytest.mark.on_both_databases
def test_health_and_metrics(client, desk):
    desk.submit(w.notice(at=w.at(days=-2)))
    monitor = client()
    assert monitor.get("/healthz").status_code == 503
    for part in health.PARTS:
        health.pulse(desk.runtime, part)
    assert monitor.get("/healthz").status_code == monitor.head("/healthz").status_code == 200
    assert 'remedyclock_clocks{status="overdue"} 1.0' in monitor.get("/metrics").text


def test_the_metrics_count_the_troubles(client, desk, web):
    def troubles():
        text = client().get("/metrics").text
        return re.search(r"^remedyclock_troubles (.*)", text, re.MULTILINE)[1]

    desk.run_scheduler()
    assert troubles() == "0.0"
    web.answers["/hook"] = 410
    desk.submit(w.notice())
    assert troubles() == "1.0"
