import pytest

from rules.complaints import ComplaintVerdict
from tests.support import world as w


def attenuated(station, when):
    return w.event("complaint.attenuated", complaint="C", station=station, at=when)


@pytest.mark.parametrize(
    ("answered", "now", "status", "late"),
    [
        (None, w.at(days=30), "open", False),
        (None, w.at(days=30, seconds=1), "overdue", False),
        (w.at(days=30), w.at(days=40), "answered", False),
        (w.at(days=30, seconds=1), w.at(days=40), "answered", True),
        (w.at(days=9), w.at(days=8), "open", False),
    ],
)
def test_a_request_has_30_days(evaluate, answered, now, status, late):
    answers = [w.event("request.answered", request="R", at=answered)] if answered else []
    (request,) = evaluate([*w.base(), w.request(), *answers], now)["requests"]
    assert (request["status"], request["due_at"], request["late"]) == (status, w.at(days=30), late)


def test_a_request_that_we_sent_is_the_neighbors_to_answer(evaluate):
    (request,) = evaluate([*w.base(), w.request(**{"from": "ours", "to": "east"})])["requests"]
    assert (request["owed_by"], request["ours"]) == ("east", False)


@pytest.mark.parametrize(
    ("victim_is", "events", "now", "expected"),
    [
        ("pre-existing", [], w.at(hours=24), ("open", "ours", w.at(hours=24), False)),
        ("pre-existing", [], w.at(hours=24, seconds=1), ("overdue", "ours", w.at(hours=24), False)),
        (
            "pre-existing",
            [attenuated("rx", w.at(hours=1))],
            w.at(hours=2),
            ("open", "ours", w.at(hours=24), False),
        ),
        (
            "pre-existing",
            [attenuated("tx", w.at(hours=5))],
            w.at(days=60, hours=5),
            ("open", "east", w.at(days=60, hours=5), False),
        ),
        (
            "pre-existing",
            [attenuated("tx", w.at(days=2))],
            w.at(days=63),
            ("overdue", "east", w.at(days=62), True),
        ),
        (
            "pre-existing",
            [attenuated("tx", w.at(days=1)), attenuated("rx", w.at(days=61))],
            w.at(days=99),
            ("attenuated", "east", w.at(days=61), False),
        ),
        ("new", [], w.at(days=60), ("open", "ours", w.at(days=60), False)),
        (
            "new",
            [attenuated("tx", w.at(days=5))],
            w.at(days=60, seconds=1),
            ("overdue", "east", w.at(days=60), False),
        ),
        (
            "new",
            [w.event("complaint.resolved", complaint="C", at=w.at(days=9))],
            w.at(days=99),
            ("resolved", "ours", w.at(days=60), False),
        ),
    ],
)
def test_a_complaints_clocks(evaluate, victim_is, events, now, expected):
    (complaint,) = evaluate([*w.network(), w.complaint(victim_is=victim_is), *events], now)[
        "complaints"
    ]
    assert tuple(complaint[key] for key in ("status", "owed_by", "due_at", "late")) == expected


@pytest.mark.parametrize(
    ("km", "victim_is", "decibels", "paragraph"),
    [
        (1.501, "pre-existing", [67, 67], "(i)"),
        (1.49, "pre-existing", [67.06, 67], "(ii)"),
        (0.15, "pre-existing", [87, 67], "(ii)"),
        (1.501, "new", [67, 67], "(iii)"),
        (0.15, "new", [67, 87], "(iv)"),
        (0, "pre-existing", [None, 67], "(ii)"),
    ],
)
def test_the_new_station_owes_more_when_near(evaluate, km, victim_is, decibels, paragraph):
    stations = [w.tx(**w.east_of_border(0)), w.rx(**w.east_of_border(km))]
    (complaint,) = evaluate([*w.base(), *stations, w.complaint(victim_is=victim_is)])["complaints"]
    assert [each["attenuation_db"] for each in complaint["obligations"]] == pytest.approx(
        decibels, abs=0.01
    )
    assert complaint["explanation"][0]["cite"] == f"§ 27.53(m)(2){paragraph}"
    assert ("-107 dBm" in complaint["advice"]) == (km == 0)


def test_a_complaint_about_unknown_stations_still_runs(evaluate):
    (complaint,) = evaluate([w.complaint()])["complaints"]
    assert (complaint["status"], complaint["provisional"], complaint["due_at"]) == (
        "open",
        True,
        w.at(hours=24),
    )


@pytest.mark.parametrize(("interferer", "victim"), [("tx", "rx"), ("rx", "tx")])
def test_of_two_obligations_due_together_the_clock_follows_ours(evaluate, interferer, victim):
    received = w.complaint(interferer=interferer, victim=victim, victim_is="new")
    (complaint,) = evaluate([*w.network(), received])["complaints"]
    assert (complaint["owed_by"], complaint["ours"]) == ("ours", True)
    assert complaint["advice"].startswith("tx must")


@pytest.mark.parametrize(("victim_is", "may_be_ours"), [("new", True), ("pre-existing", False)])
def test_an_unknown_station_that_is_due_too_may_be_ours(evaluate, victim_is, may_be_ours):
    received = w.complaint(interferer="rx", victim="unknown", victim_is=victim_is)
    (complaint,) = evaluate([*w.network(), received])["complaints"]
    assert complaint["ours"] is False
    assert ComplaintVerdict.model_validate(complaint).may_be_ours == may_be_ours


@pytest.mark.parametrize(("days", "late"), [(60, False), (61, True)])
def test_a_resolution_after_the_deadline_is_late(evaluate, days, late):
    resolved = w.event("complaint.resolved", complaint="C", at=w.at(days=days))
    events = [*w.network(), w.complaint(victim_is="new"), resolved]
    (complaint,) = evaluate(events, w.at(days=99))["complaints"]
    assert (complaint["status"], complaint["late"]) == ("resolved", late)


def test_attenuating_after_a_resolution_does_not_move_the_end(evaluate):
    resolved = w.event("complaint.resolved", complaint="C", at=w.at(days=1))
    fixes = [attenuated(station, w.at(days=2)) for station in ("tx", "rx")]
    events = [*w.network(), w.complaint(victim_is="new"), resolved, *fixes]
    (complaint,) = evaluate(events, w.at(days=3))["complaints"]
    assert (complaint["status"], complaint["closed_at"]) == ("resolved", w.at(days=1))


def test_an_answer_from_before_its_request_is_flagged(evaluate):
    answer = w.event("request.answered", request="R", at=w.at(days=-1))
    (request,) = evaluate([*w.base(), w.request(), answer])["requests"]
    assert request["closed_at"] == w.at()
    assert [flag["code"] for flag in request["flags"]] == ["dated_before_receipt"]
