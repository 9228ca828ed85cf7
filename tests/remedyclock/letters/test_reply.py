import random
import re
from datetime import timedelta

import pytest

from models.errors import InputError
from remedyclock.letters.reply import draft_reply
from tests.support import imap, parties
from tests.support import world as w
from tests.worker.intake.mailbox.importing import NOTICE, take

MIDDLE_BAND = [w.sector(channels=["A4"])]


def draft(desk, *events):
    desk.now = w.RECEIVED + timedelta(days=200)
    desk.store(*parties.in_full(), *events)
    desk.decide()
    return draft_reply(desk.runtime, "N")


def retire(when):
    return w.event("station.retired", station="tx", at=when)


def test_it_asks_only_for_what_they_can_supply_and_concedes_nothing(desk):
    stations = [w.tx(commenced=...), w.rx(height_m=...)]
    letter = draft(desk, *w.base(), *stations, w.notice(level_dbm=...))
    level, height = re.findall(r"^- (.*)", letter.text, re.MULTILINE)
    assert ("level of the undesired signal" in level, "receive antenna" in height) == (True, True)
    assert not re.search("benchmark|hours|days|due|40", letter.text)
    assert letter.to == ["spectrum@east.example", "spectrum@school.example"]
    assert letter.warnings[0].startswith("A reply does not stop the clock.")


@pytest.mark.parametrize(
    ("events", "said"),
    [
        (w.network(), "We are reviewing it"),
        (w.network(height_m=9), "Under § 27.1221(d)"),
        ([*w.base(), w.tx(), w.rx(height_m=80)], "Under § 27.1221(e)"),
        (w.network(sectors=[w.sector(channels=["G1"])]), "had no frequencies in common"),
        ([*w.base(), w.tx(sectors=MIDDLE_BAND), w.rx(sectors=MIDDLE_BAND)], "Lower and Upper"),
        ([*w.base(), w.tx(), w.rx(licensee="ours")], "the same licensee"),
        ([*w.base(), w.tx(), w.rx(area="West", **w.east_of_border(-30))], "in one geographic"),
        ([*w.network(), retire("2026-01-01")], "tx had already been taken out of service"),
        (
            [*w.network(), w.agree("2026-01-01", limit_dbm=-90)],
            "the limit of -90 dBm in 5.5 MHz under the operators' agreement of January 1, 2026",
        ),
        ([*w.network(), w.agree(w.at(days=1), waives=True)], "agreement of June 2, 2026, no"),
        ([*w.network(), w.agree(w.at(days=1), limit_dbm=-90)], "does not exceed the limit of -90"),
        ([*w.network(), retire(w.at(days=1))], "tx has been taken out of service"),
        ([*w.network(), w.retune(w.at(days=1), channels=["G1"])], "do not now share"),
        ([*w.network(), w.modify(w.at(days=1), height_m=9)], "centerline above ground: 9.0 m"),
        ([*w.network(), w.measure(w.at(days=1), -110)], "was measured at -110 dBm in 5.5 MHz"),
    ],
)
def test_each_outcome_is_explained_without_giving_away_that_we_were_too_high(desk, events, said):
    text = draft(desk, *events, w.notice()).text
    assert said in text
    assert "40.0 m" not in text
    assert "It is not an admission" in text


def test_a_fix_is_credited_to_a_change_only_if_there_was_one(desk):
    measured = [*w.network(), w.notice(), w.measure(w.at(days=100), -110)]
    letter = draft(desk, *measured, w.retune("2020-01-01", eirp_dbm=59))
    assert ("modified" in letter.text, "in time" in letter.text) == (False, False)
    assert "The fix came after the deadline" in letter.warnings[0]
    assert "tx was modified on June 3" in draft(desk, w.retune(w.at(days=2), eirp_dbm=40)).text


def test_it_confirms_the_remedy_that_holds_today(desk):
    lowered = w.modify(w.at(days=1), height_m=9)
    raised = [w.modify(w.at(days=2), height_m=40), w.measure(w.at(days=2), -110)]
    text = draft(desk, *w.network(), w.notice(), lowered, *raised).text
    assert desk.case()["remedied_by"] == "height"
    assert ("was measured at -110" in text, "benchmark" in text) == (True, False)


def test_each_group_of_channels_has_its_own_answer(desk):
    text = draft(desk, *w.licensed_network(), w.notice(), w.modify(w.at(days=2), height_m=9)).text
    assert "As to channels A1-A3: By our records, the matter has been resolved" in text
    assert "As to channel B1: By our records of the stations" in text


@pytest.mark.parametrize(
    ("events", "cause"),
    [
        ([*w.network(), w.withdraw(w.at(days=1))], "withdrawn or dismissed"),
        (w.network(licensee="north", area="East", **w.east_of_border(5)), "for north to answer"),
        (
            [*w.network(), w.measure(w.at(days=1), -110), w.measure(w.at(days=150), -90)],
            "no longer holds",
        ),
    ],
)
def test_a_reply_that_would_mislead_is_refused(desk, events, cause):
    with pytest.raises(InputError, match=cause):
        draft(desk, *events, w.notice())


def test_no_letter_rests_on_a_verdict_that_newer_facts_have_overturned(desk):
    draft(desk, *w.network(height_m=9), w.notice())
    desk.store(w.modify("2026-01-01", height_m=40))
    with pytest.raises(InputError, match="have changed since it was last decided"):
        draft_reply(desk.runtime, "N")


def test_a_notice_from_somebody_else_does_not_get_the_victims_data(desk):
    letter = draft(desk, *w.network(), w.notice(**{"from": "north"}))
    assert "north" not in letter.text
    assert "The notice is from north, which neither operates" in letter.warnings[1]


def test_a_reply_to_a_mail_is_in_its_thread_but_not_addressed_to_a_stranger(desk):
    desk.submit(*w.network(), *parties.in_full())
    letter = draft_reply(desk.runtime, take(desk, imap.letter(Message_ID="<one@east.example>")))
    assert (letter.to, letter.in_reply_to) == ([], "<one@east.example>")
    assert letter.text.startswith("West Wireless LLC")
    assert "[Name and address of the licensee" in letter.text
    assert "came by mail from Spectrum Desk <desk@east.example>" in letter.warnings[-1]


def test_staff_are_told_of_what_a_mail_says_but_nobody_has_confirmed(desk):
    desk.submit(*w.network(), *parties.in_full())
    original = imap.letter(received=w.RECEIVED - timedelta(days=2))
    letter = draft_reply(desk.runtime, take(desk, imap.letter(NOTICE, attach=original)))
    *_, forwarded, unconfirmed = letter.warnings
    assert ("day of receipt" in forwarded, "seems to give" in unconfirmed) == (True, True)


def test_over_seeded_cases_a_reply_claims_just_what_the_verdict_holds(desk):
    rng = random.Random(17)
    events = [*w.base(), *parties.in_full()]
    for n in range(25):
        events.append(w.tx(station=f"t{n}", height_m=rng.uniform(2, 25)))
        events.append(w.rx(station=f"r{n}", height_m=rng.choice([..., rng.uniform(20, 70)])))
        level_dbm = rng.choice([..., rng.uniform(-115, -95)])
        events.append(w.notice(f"N{n}", interferer=f"t{n}", victim=f"r{n}", level_dbm=level_dbm))
    desk.store(*events)
    desk.decide()
    claims = {
        "interferer_within_benchmark": "§ 27.1221(d)",
        "victim_exceeds_benchmark": "§ 27.1221(e)",
        "signal_within_limit": "does not exceed the limit",
    }
    seen = set()
    for n in range(25):
        case = desk.case(f"N{n}")
        text = draft_reply(desk.runtime, f"N{n}").text
        claimed = {reason for reason, words in claims.items() if words in text}
        assert claimed == set(case["reasons"])
        assert ("requires no corrective action" in text) == (case["status"] == "no_duty")
        assert ("Transmitting station" in text) == (case["interferer"]["exceeds"] is False)
        seen |= claimed or {case["status"]}
    assert seen == {*claims, "open"}
