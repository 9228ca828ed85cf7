"""A form never says "Recorded" of an event that another one would keep from counting."""

import pytest

from tests.remedyclock.web.conftest import events, link_to, words
from tests.support import world as w

DAY = "2026-05-30"


@pytest.fixture
def staff(console, desk):
    desk.submit(*w.network(), w.notice(at=w.at(days=-9)))
    return console()


def test_a_page_from_before_a_colleagues_correction_cannot_leave_a_case_closed(staff, desk):
    desk.submit(mistake := w.measure(DAY, -110))
    form = staff.get(f"/record/measurement?correct={mistake['id']}")
    desk.submit(w.measure(DAY, -109, supersedes=mistake["id"]))
    assert desk.case()["status"] == "remedied"

    refusal = staff.fill(form, level_dbm="-100")
    assert (refusal.status_code, events(desk)) == (409, [])
    choice = staff.get(link_to(refusal, "Correct the earlier"))
    staff.fill(link_to(choice, "Change its details"), level_dbm="-100")
    desk.settle()
    assert desk.case()["status"] == "open"


def test_an_event_whose_correction_counts_is_not_voided_to_no_effect(staff, desk):
    desk.submit(mistake := w.withdraw(DAY))
    desk.submit(w.withdraw("2026-05-31") | {"supersedes": mistake["id"]})
    refusal = staff.fill(f"/record/void?supersedes={mistake['id']}", note="It was not withdrawn.")
    assert "corrected or voided already" in words(refusal)
    assert events(desk) == []


def test_a_correction_that_is_sent_again_is_not_in_its_own_way(staff, desk):
    desk.submit(mistake := w.measure(DAY, -100))
    form = staff.get(f"/record/measurement?correct={mistake['id']}")
    for _ in range(2):
        assert "Recorded." in words(staff.fill(form, level_dbm="-99 dBm", submission=""))
    assert len(events(desk)) == 1


def test_a_licensee_is_not_marked_as_ours_to_no_effect(staff, desk):
    refusal = staff.fill("/record/licensee", licensee="east", ours="Yes")
    assert "would count instead of this one" in words(refusal)
    assert events(desk) == []
    choice = staff.get(link_to(refusal, "Correct the earlier"))
    page = staff.fill(link_to(choice, "Change its details"), ours="Yes")
    assert "east Ours" in words(page)


@pytest.mark.parametrize("action", ["preview", "record"])
def test_a_change_that_another_of_that_day_would_undo_needs_a_time(staff, desk, action):
    desk.submit(w.retune(DAY, eirp_dbm=40))
    louder = {"at": DAY, "at_time": "", "sectors[0].eirp_dbm": "70"}
    refusal = staff.fill("/record/modification?station=tx", louder, action=action)
    assert "would undo this one" in words(refusal)
    assert events(desk) == []
    staff.fill(refusal, at_time="14:00")
    assert events(desk)[0]["sectors"] == [{"sector": "a", "eirp_dbm": 70}]


def test_changes_to_different_fields_may_share_a_moment(staff, desk):
    desk.submit(w.retune(DAY, eirp_dbm=40))
    staff.fill("/record/modification?station=tx", at=DAY, at_time="", height_m="9")
    assert events(desk)[0]["height_m"] == 9


def test_of_the_changes_typed_for_one_day_the_last_counts(staff, desk):
    for height_m in range(30, 36):
        desk.advance(seconds=1)
        change = {"at": "2026-05-01", "at_time": "", "height_m": str(height_m)}
        staff.fill("/record/modification?station=tx", change)
    desk.settle()
    assert desk.case()["interferer"]["height_m"] == 35
