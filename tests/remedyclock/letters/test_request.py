import pytest

from models.errors import InputError
from remedyclock.letters.request import draft_request
from tests.support import parties
from tests.support import world as w


def draft(desk, *events, area="East", operator=None):
    desk.store(*parties.in_full(), *events)
    return draft_request(desk.runtime, area, operator)


def test_it_shows_our_right_to_ask_without_naming_our_station(desk):
    letter = draft(desk, *w.network(station="Hilltop"))
    assert letter.to == ["spectrum@east.example", "spectrum@school.example"]
    for expected in ("channels A1-A3", "WWW100", "WEE200, which is co-channel", "within 30 days"):
        assert expected in letter.text
    assert "Hilltop" not in letter.text
    assert (letter.on_receipt["from"], letter.on_receipt["to"]) == ("ours", "east")


def test_where_nothing_is_known_of_the_area_it_goes_to_the_holder_and_claims_less(desk):
    letter = draft(desk, *w.base(), w.tx())
    assert (letter.to, letter.on_receipt["to"]) == (["spectrum@school.example"], "school")
    assert "which we take to be co-channel" in letter.text
    assert letter.warnings == ["No channels are on file for East. Check that it is co-channel."]


def test_two_lessees_of_one_area_are_written_to_apart(desk):
    other = [parties.licensee("north", "North Net"), w.rx(station="n", licensee="north")]
    letter = draft(desk, *w.network(), *other, operator="north")
    assert letter.to == ["spectrum@north.example", "spectrum@school.example"]
    assert "East Broadband" not in letter.text
    assert letter.warnings == ["Write separately to each other operator there: east."]


def test_a_holder_that_leases_everything_out_can_ask(desk):
    assert draft(desk, *w.network(licensee="lessee")).text.startswith("West Wireless LLC")


NO_RIGHT = "no such station of ours is on file within 80 km of East"


@pytest.mark.parametrize(
    ("events", "asked", "cause"),
    [
        (w.network(sectors=[w.sector(channels=["G1"])]), {}, NO_RIGHT),
        (w.network(**w.east_of_border(-80.3)), {}, NO_RIGHT),
        (w.network(commenced="2026-07-01"), {}, NO_RIGHT),
        ([*w.network(), w.event("station.retired", station="tx", at="2026-01-01")], {}, NO_RIGHT),
        (w.network(), {"area": "West"}, "West is our own area"),
        (w.network(), {"area": "South"}, "there is no area named 'South'"),
        (w.network(), {"operator": "north"}, "no neighbor named 'north'"),
    ],
)
def test_a_request_that_the_rule_does_not_allow_is_refused(desk, events, asked, cause):
    with pytest.raises(InputError, match=cause):
        draft(desk, *events, **asked)
