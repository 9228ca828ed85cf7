import pytest
from sqlalchemy.exc import DBAPIError

from tests.support import world as w
from worker.intake import producers

pytestmark = pytest.mark.on_both_databases


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (w.notice("bad", level_dbm="loud"), "level_dbm: must be a number"),
        (w.notice("bad\0\ud800"), "notice: must be text"),
        (w.notice("bad", at="2100-01-01"), "at: 2100-01-01 is more than 5 minutes in the future"),
        (w.event("licensee.defined", id="ours", licensee="other"), "id: ours is already the id"),
        (42, "must be a JSON object"),
    ],
)
def test_a_bad_event_is_recorded_and_reported_and_blocks_nothing(desk, web, bad, cause):
    producers.take_events(desk.runtime, [*w.network(), bad, w.notice()])
    desk.settle()
    (refusal,) = desk.entries(kind="event.refused")
    assert cause in refusal.data["cause"]
    assert sorted(web.types()) == ["case.opened", "event.refused"]
    assert ("NOTICE" in web.alerts(kind="event")[0]["data"]["headline"]) == (
        "notice.received" in str(bad)
    )


def test_corrections_may_come_in_any_order_beside_a_bad_event(desk):
    first = w.notice()
    second = w.notice(supersedes=first["id"])
    third = w.notice(supersedes=second["id"], level_dbm=-90)
    producers.take_events(desk.runtime, [first, third, w.notice("bad", at="2100-01-01"), second])
    desk.settle()
    assert (desk.case()["level_dbm"], len(desk.entries(kind="event.refused"))) == (-90, 1)


def crash(*_):
    raise SystemExit


def test_a_task_that_keeps_crashing_its_worker_is_refused(desk, web, monkeypatch):
    notice = w.notice()
    with monkeypatch.context() as patch:
        patch.setattr(producers, "take_events", crash)
        for _ in range(2):
            with pytest.raises(SystemExit):
                producers.take_redelivered(desk.runtime, [notice])
            desk.advance(seconds=5)
        producers.take_redelivered(desk.runtime, [notice])
    desk.settle()
    assert "NOTICE" in web.alerts(kind="event.refused")[0]["data"]["headline"]


def test_a_task_that_comes_back_without_crashing_is_never_refused(desk, web):
    notice = w.notice()
    for _ in range(6):
        producers.take_redelivered(desk.runtime, [notice])
        desk.advance(seconds=15)
    assert web.types() == ["case.opened"]


def test_a_database_that_is_read_only_refuses_no_event_but_asks_for_a_retry(desk):
    with desk.read_only(), pytest.raises(DBAPIError):
        producers.take_events(desk.runtime, [w.notice()])
    assert desk.entries() == []
