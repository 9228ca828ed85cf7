import random
from datetime import datetime, timedelta

import pytest

from models.audit import entries
from models.errors import ConflictError
from tests.support import world as w
from worker.alerts import acknowledging, escalation

pytestmark = pytest.mark.on_both_databases


@pytest.fixture
def tiers(desk, web):
    desk.configure(
        contacts=[web.contact(), web.contact("second", tier=2), web.contact("third", tier=3)]
    )


def acknowledge(desk, name="N", kind="case", **options):
    return acknowledging.acknowledge(desk.runtime, f"{kind}:{name}", "tester", **options)


def run_until(desk, **span):
    """Wake at each step, as a scheduler that is never down would."""
    end = w.RECEIVED + timedelta(**span)
    while steps := desk.sql("SELECT next_step_at FROM clocks WHERE next_step_at IS NOT NULL"):
        if (step := min(datetime.fromisoformat(f"{at}+00:00") for (at,) in steps)) > end:
            break
        desk.now = step
        desk.settle()
    desk.now = end
    desk.settle()


def sent(web, name="hook"):
    """Each alert about a clock, as (occasion, hours since receipt, tier)."""
    return [
        (
            body["type"].partition(".")[2],
            round((datetime.fromisoformat(body["timestamp"]) - w.RECEIVED) / timedelta(hours=1), 2),
            body["data"]["tier"],
        )
        for body in web.alerts(name)
        if "url" in body["data"]
    ]


def test_the_whole_ladder_of_a_24_hour_clock(desk, web, tiers):
    desk.submit(*w.urgent_case())
    run_until(desk, hours=100)
    assert sent(web) == [
        ("opened", 0, 1),
        ("unacknowledged", 0.5, 2),
        ("unacknowledged", 1, 3),
        ("approaching", 12, 1),
        ("approaching", 18, 2),
        ("approaching", 22, 3),
        ("approaching", 23.5, 3),
        *(("overdue", hours, 3) for hours in (24, 28, 32, 36, 40, 44, 48, 72, 96)),
    ]
    assert sent(web, "second") == [each for each in sent(web) if each[2] >= 2]
    assert sent(web, "third") == [each for each in sent(web) if each[2] == 3]
    assert {body["data"]["case"]["status"] for body in web.alerts(kind="case.overdue")} == {
        "overdue"
    }


def test_the_ladder_of_a_90_day_clock(desk, web):
    desk.submit(*w.network(), w.notice())
    run_until(desk, days=89, hours=13)
    days = [(occasion, hours / 24, tier) for occasion, hours, tier in sent(web)[1:]]
    assert days == [
        ("unacknowledged", 2, 2),
        ("unacknowledged", 4, 3),
        *(
            ("approaching", *step)
            for step in ((30, 1), (60, 1), (76, 2), (83, 2), (87, 3), (89, 3), (89.5, 1))
        ),
    ]


def test_other_clocks_use_the_steps_that_fit(desk, web):
    desk.submit(*w.base(), w.request())
    acknowledge(desk, "R", "request")
    run_until(desk, days=24)
    desk.submit(w.event("request.answered", request="R", at=w.at(days=24)))
    assert web.types() == [
        "request.opened",
        "request.approaching",
        "request.approaching",
        "request.closed",
    ]
    assert [hours / 24 for _, hours, _ in sent(web)] == [0, 16, 23, 24]


def test_a_complaint_moves_on_to_the_complainants_60_days(desk, web):
    desk.submit(*w.network(), w.complaint())
    desk.submit(w.event("complaint.attenuated", complaint="C", station="tx", at=w.at()))
    (changed,) = web.alerts(kind="complaint.changed")
    assert (changed["data"]["previous"]["window"], changed["data"]["complaint"]["window"]) == (
        "24h",
        "60d",
    )


def test_the_ladder_is_configurable_and_applies_to_clocks_already_running(desk, web):
    desk.submit(*w.urgent_case())
    desk.configure(ladder={"steps": [{"left": "23h", "tier": 2}], "unacknowledged_after": "2d"})
    desk.settle()
    run_until(desk, hours=23)
    assert sent(web) == [("opened", 0, 1), ("approaching", 1, 2)]


def test_acknowledging_stops_the_climb_but_not_the_countdown(desk, web):
    desk.submit(*w.urgent_case())
    acknowledge(desk, note="On my way.")
    run_until(desk, hours=12)
    assert sent(web) == [("opened", 0, 1), ("approaching", 12, 1)]
    assert desk.case()["acknowledgement"] == {"by": "tester", "at": w.at(), "note": "On my way."}


def test_a_shortened_deadline_needs_a_new_acknowledgement_and_a_longer_one_does_not(desk, web):
    desk.submit(*w.network(), w.notice())
    seen = acknowledge(desk).verdict.due_at
    desk.submit(w.retune("2025-01-01", eirp_dbm=63))
    desk.advance(minutes=30)
    assert web.types(kind="case") == ["case.opened", "case.changed", "case.unacknowledged"]
    with pytest.raises(ConflictError, match="deadline has changed"):
        acknowledge(desk, due_at=seen)

    acknowledge(desk)
    desk.submit(w.agree(w.at(), window_hours=500))
    assert desk.case()["acknowledgement"]


def test_after_downtime_only_the_most_urgent_step_is_sent(desk, web):
    desk.submit(*w.urgent_case())
    desk.advance(hours=22, minutes=10)
    desk.advance(days=9)
    assert sent(web) == [("opened", 0, 1), ("approaching", 22.17, 3), ("overdue", 238.17, 3)]


@pytest.mark.parametrize(
    ("more", "types"),
    [([], ["case.opened", "case.overdue"]), ([w.withdraw(w.at(days=1))], ["case.opened"])],
)
def test_a_notice_entered_late(desk, web, more, types):
    desk.advance(days=5)
    desk.submit(*w.urgent_case(), *more)
    assert web.types() == types


def test_a_late_report_can_make_a_case_overdue_at_once(desk, web):
    desk.submit(*w.network(), w.notice(at=w.at(days=-3)))
    desk.submit(w.retune("2025-01-01", eirp_dbm=63))
    assert web.types(kind="case") == ["case.opened", "case.changed", "case.overdue"]


def test_everyone_who_was_reminded_hears_of_the_end_and_then_nothing(desk, web, tiers):
    desk.submit(*w.urgent_case())
    desk.advance(hours=23)
    desk.submit(w.modify(w.at(hours=23), height_m=5))
    desk.advance(days=30)
    assert web.types("third") == ["case.approaching", "case.closed"]


def test_a_reopening_is_announced_and_restarts_the_countdown(desk, web):
    desk.submit(*w.urgent_case(), w.modify(w.at(seconds=1), height_m=5))
    desk.advance(days=2)
    desk.submit(w.modify(w.at(days=2), height_m=40))
    assert web.types(kind="case") == ["case.opened", "case.closed", "case.changed", "case.overdue"]
    assert web.alerts(kind="case.changed")[0]["data"]["headline"].startswith("Reopened, OVERDUE")


def test_a_reminder_that_is_still_queued_is_dropped_when_the_case_closes(desk, web):
    desk.submit(*w.urgent_case())
    desk.now += timedelta(hours=23)
    desk.decide()
    desk.submit(w.modify(w.at(hours=23), height_m=5))
    assert web.types(kind="case") == ["case.opened", "case.closed"]
    assert desk.entries(kind="delivery.cancelled")[0].data["type"] == "case.approaching"


def test_a_step_waits_a_little_for_a_pending_event_but_not_for_a_dead_worker(desk):
    desk.submit(*w.urgent_case())
    desk.store(w.modify(w.at(), height_m=39))
    started = desk.now = w.RECEIVED + timedelta(days=2)
    assert not escalation.escalate(desk.runtime, awake_since=started)

    desk.now += escalation.PATIENCE
    assert escalation.escalate(desk.runtime, awake_since=started)
    assert desk.entries(kind="alert")[-1].data["type"] == "case.overdue"
    assert desk.case()["status"] == "overdue"


def test_a_case_that_turns_out_to_be_ours_is_announced(desk, web):
    desk.submit(
        *w.network(), wrong := w.event("licensee.defined", id="z", licensee="ours"), w.notice()
    )
    desk.submit(w.void(wrong))
    assert "ours to fix" in web.alerts(kind="case.changed")[0]["data"]["headline"]


def test_a_change_that_nobody_needs_to_hear_of_is_recorded_quietly(desk, web):
    desk.submit(*w.network(), w.notice())
    desk.submit(w.modify(w.at(), height_m=39))
    assert (web.types(), len(desk.entries(kind="decision"))) == (["case.opened"], 2)


@pytest.mark.parametrize(
    ("events", "headline"),
    [
        (
            w.urgent_case(),
            "New: notice N, ours to fix by Tue Jun 2, 2026 11:00 CDT (24-hour clock)",
        ),
        (
            [w.notice()],
            (
                "New: notice N, may be ours to fix by Tue Jun 2, 2026 11:00 CDT (24-hour clock, "
                "provisional)"
            ),
        ),
        (
            [*w.network(licensee="east"), w.notice(victim=...)],
            (
                "New: notice N, east's to fix on our license by Tue Jun 2, 2026 11:00 CDT (24-hour "
                "clock, provisional)"
            ),
        ),
        ([*w.network(height_m=1), w.notice()], "New: notice N, no duty"),
    ],
)
def test_the_headline_says_what_is_due_when_and_whose_it_is(desk, web, events, headline):
    desk.submit(*events)
    assert web.alerts()[0]["data"]["headline"] == headline


def test_a_step_that_was_raised_is_not_raised_again(desk, web):
    desk.submit(*w.urgent_case())
    desk.advance(hours=23)
    desk.sql("UPDATE clocks SET escalated_to = NULL, next_step_at = received_at")
    desk.advance(seconds=1)
    assert web.types() == ["case.opened", "case.approaching"]


def test_a_case_that_turns_out_to_be_ours_needs_a_new_acknowledgement(desk):
    theirs = w.event("licensee.defined", id="z", licensee="ours")
    desk.submit(*w.network(), theirs, w.notice())
    acknowledge(desk)
    desk.submit(w.void(theirs))
    assert desk.case()["acknowledgement"] is None


def test_an_unsent_reminder_is_dropped_when_its_deadline_moves(desk, web):
    desk.submit(*w.urgent_case())
    desk.now += timedelta(hours=23)
    desk.decide()
    desk.submit(w.agree(w.at(hours=23), window_hours=2_000))
    assert web.types(kind="case") == ["case.opened", "case.changed"]


@pytest.mark.parametrize("seed", range(4))
def test_as_known_now_is_always_the_live_clock(desk, seed):
    def now():
        return desk.now.isoformat()

    def change_owner():
        name = f"z{len(desk.entries()):05}"
        desk.submit(w.event("licensee.defined", id=name, licensee="ours", ours=dice.random() < 0.5))

    dice = random.Random(seed)
    actions = [
        lambda: acknowledge(desk),
        lambda: acknowledge(desk),
        lambda: desk.submit(w.agree(now(), window_hours=dice.choice([5, 100, 3_000]))),
        lambda: desk.submit(w.modify(now(), height_m=5)),
        lambda: desk.submit(w.modify(now(), height_m=40)),
        lambda: desk.submit(w.retune(now(), eirp_dbm=dice.uniform(55, 62))),
        change_owner,
    ]
    desk.submit(*w.network(), w.notice())
    for _ in range(25):
        desk.advance(hours=dice.uniform(0.1, 10))
        dice.choice(actions)()
        with desk.runtime.database.read() as connection:
            assert entries.as_known(connection, "case:N", desk.now).to_dict() == desk.case()
