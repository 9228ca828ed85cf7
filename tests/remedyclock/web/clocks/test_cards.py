"""A clock's page as a whole."""

from remedyclock.web.console import cards
from tests.remedyclock.web.conftest import words
from tests.support import world as w


def test_the_deadline_can_be_seen_and_acknowledged_though_every_card_fails(
    desk, console, monkeypatch
):
    desk.submit(*w.urgent_case())
    for name in cards._CARDS:
        monkeypatch.setitem(cards._CARDS, name, lambda *_: 1 / 0)
    staff = console()
    text = words(staff.get("/cases/N"))
    assert "Ours to fix by Tue Jun 2, 2026 11:00" in text
    assert text.count("could not be worked out") == len(cards._CARDS)
    assert "The countdown goes on" in words(staff.fill("/cases/N", to="/acknowledge"))
