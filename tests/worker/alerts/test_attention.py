"""How much mail people get. Webhooks get every alert all the same."""

from datetime import timedelta

import pytest
import sqlalchemy as sa

from models.tables import clocks, deliveries
from tests.support import world as w
from worker.alerts.acknowledging import acknowledge
from worker.delivery.channels import SENDERS
from worker.delivery.channels.rendering import render_message
from worker.intake.mailbox.message import Message
from worker.intake.mailbox.receiving import Arrival, receive
from worker.monitoring import digest, losses, outcome

TIERS = ("first", "second", "third")


@pytest.fixture
def inboxes(desk, web, monkeypatch):
    """Each person's mail, without digests. Only the SMTP server is left out, for speed."""
    found = {name: [] for name in TIERS}

    def send(runtime, contact, alerts):
        if alerts[0].type != "digest.daily":
            found[contact.name].append(render_message(runtime, contact, alerts))

    monkeypatch.setitem(SENDERS, "email", send)
    configure(desk, web)
    return found


def configure(desk, web, **fields):
    people = [
        {"name": name, "email": f"{name}@example.com", "tier": tier, **fields}
        for tier, name in enumerate(TIERS, 1)
    ]
    desk.configure(
        smtp={"host": "mail", "sender": "c@example.com"}, contacts=[*people, web.contact()]
    )


def next_work(desk):
    queries = [
        sa.select(sa.func.min(clocks.c.next_step_at)),
        sa.select(sa.func.min(deliveries.c.next_attempt_at)).where(
            deliveries.c.status == "pending"
        ),
    ]
    with desk.runtime.database.read() as connection:
        times = [connection.execute(query).scalar() for query in queries]
    return min(filter(None, times), default=None)


def run_for(desk, **span):
    """Wake for each step and each held delivery, as a scheduler that is never down would."""
    end = desk.now + timedelta(**span)
    while (moment := next_work(desk)) and moment <= end:
        desk.now = max(moment, desk.now + timedelta(seconds=2))
        desk.settle()
        digest.send_digest(desk.runtime)
        outcome.check_outcome(desk.runtime)
    desk.now = max(end, desk.now)
    assert desk.entries(kind="alert.repaired") == []


def counts(inboxes):
    return [len(inboxes[name]) for name in TIERS]


def neighbors_case():
    theirs = [
        w.event("licensee.defined", id=f"z{name}", licensee=name, ours=name == "east")
        for name in ("ours", "east")
    ]
    return [*w.urgent_case(), *theirs]


def test_a_neighbor_who_never_fixes_a_case_is_left_to_the_digest(desk, web, inboxes):
    desk.submit(*neighbors_case())
    run_for(desk, days=90)
    assert counts(inboxes) == [2, 1, 1]
    assert inboxes["third"][0].subject.startswith("OVERDUE")
    assert len(web.alerts(kind="case")) == 101


@pytest.mark.parametrize(
    "why",
    [
        w.event("area.defined", area="West", licensee="east", geometry=w.box(-101, 40, -100, 41)),
        w.event("licensee.defined", id="zz", licensee="east"),
    ],
    ids=["we hold the license", "no licensee is ours"],
)
def test_no_step_is_dropped_from_a_clock_that_may_be_ours(desk, inboxes, why):
    desk.submit(*neighbors_case(), {**why, "id": "zzz"})
    run_for(desk, hours=23.9)
    assert counts(inboxes) == [7, 5, 3]


def test_200_long_overdue_notices_are_one_mail_and_then_one_a_day(desk, web, inboxes):
    received = [w.at(days=-30, minutes=-7 * number) for number in range(200)]
    desk.submit(
        *w.network(commenced="2024-02-01"),
        *(w.notice(f"N{n}", at=at) for n, at in enumerate(received)),
    )
    run_for(desk, hours=24)
    assert counts(inboxes) == [1, 1, 1]
    run_for(desk, hours=24)
    assert counts(inboxes) == [2, 2, 2]
    assert len(inboxes["first"][1].sections[""]) == 200


def test_a_notice_that_is_already_overdue_is_one_mail(desk, web, inboxes):
    desk.submit(*w.network(commenced="2024-02-01"), w.notice(at=w.at(hours=-25)))
    run_for(desk, hours=2)
    assert counts(inboxes) == [1, 1, 1]
    assert inboxes["third"][0].subject.startswith("New, OVERDUE")
    assert web.types()[:2] == ["case.opened", "case.overdue"]


def mail_arrives(desk, number, sender="deals@shop.example", text="Hurry!", headers=""):
    raw = f"From: {sender}\nSubject: Offer {number}\nMessage-ID: <{number}@x>\n{headers}\n{text}\n"
    arrival = Arrival(Message(raw.encode()), desk.now)
    receive(desk.runtime, arrival, "mailbox")
    desk.settle()
    return arrival.notice


def test_spam_is_announced_once_and_then_reminded_of_together(desk, inboxes):
    for number in range(50):
        mail_arrives(desk, number)
        run_for(desk, minutes=72)
    assert counts(inboxes) == [55, 5, 5]
    assert 'From deals@shop.example: "Offer 0"' in str(inboxes["third"][0].sections)


def test_a_mail_cases_alert_shows_its_sender_and_subject_and_how_to_dismiss_it(desk, inboxes):
    notice = mail_arrives(desk, 1)
    text = inboxes["first"][0].render("message.txt")
    assert "Mail from: deals@shop.example\nIts subject: Offer 1" in text
    assert f"/cases/{notice}#dismiss" in text


@pytest.mark.parametrize(
    "sign",
    [
        {"text": "We see -95 dBm."},
        {"sender": "desk@noc.east.example"},
        {"headers": "Content-Type: application/pdf\nContent-Disposition: attachment\n"},
    ],
    ids=["a level", "a licensee's domain", "a document"],
)
def test_mail_with_a_sign_of_being_a_notice_gets_every_step(desk, inboxes, sign):
    desk.submit(w.event("licensee.defined", licensee="east", email="legal@east.example"))
    mail_arrives(desk, 1, **sign)
    run_for(desk, hours=23.9)
    assert counts(inboxes) == [7, 5, 3]


@pytest.mark.parametrize(
    ("contact", "ladder", "repeats"),
    [({}, None, 0), ({"digest": False}, None, 3), ({}, {"overdue_every_after_first_day": "1d"}, 4)],
)
def test_an_acknowledged_overdue_case_is_left_to_the_digest_after_a_day(
    desk, web, inboxes, contact, ladder, repeats
):
    configure(desk, web, **contact)
    desk.configure(ladder=ladder)
    desk.submit(*w.urgent_case())
    acknowledge(desk.runtime, "case:N", "tester")
    run_for(desk, hours=47)
    before = len(inboxes["first"])
    run_for(desk, hours=74)
    assert (before, len(inboxes["first"]) - before) == (11, repeats)


PICTURE = "Content-Type: multipart/mixed; boundary=b\n"


def with_picture(headers, size=10):
    picture = f"Content-Type: image/jpeg\n{headers}\n\n{'x' * size}"
    return {"headers": PICTURE, "text": f"--b\n\nSee this.\n--b\n{picture}\n--b--"}


@pytest.mark.parametrize(
    ("mail", "is_sign"),
    [
        ({"text": "We get interference from your tower by the river. Please call."}, True),
        ({"text": "Your signal is wiping out our EBS customers."}, True),
        ({"text": "About WQX123: please call today."}, True),
        ({"text": ""}, True),
        ({"sender": "sale@feast.example"}, False),
        ({"sender": "pat@east-wireless.example"}, True),
        (with_picture("Content-Disposition: attachment; filename=fax.jpg"), True),
        (with_picture("Content-ID: <pasted>", size=60_000), True),
        (with_picture("Content-ID: <logo>"), False),
        ({"text": "This offer was sent to interference@ours.example. Go West!"}, False),
    ],
)
def test_the_slightest_sign_of_a_notice_is_enough(desk, mail, is_sign):
    area = w.event("area.defined", area="WQX123", licensee="ours", geometry=w.box(-9, 1, -8, 2))
    desk.store(*w.base(), area)
    mail_arrives(desk, 1, **mail)
    with desk.runtime.database.read() as connection:
        assert connection.scalar(sa.select(clocks.c.mail))["looks_like_notice"] == is_sign


def digest_lines(desk, web, name="hook"):
    digest.send_digest(desk.runtime)
    desk.advance(days=1)
    digest.send_digest(desk.runtime)
    desk.settle()
    return web.alerts(name, "digest")[-1]["data"]["lines"]


def test_old_overdue_clocks_bury_no_deadline_in_a_summary_or_the_digest(desk, web, inboxes):
    old = [w.notice(f"old{days}", at=w.at(days=-days)) for days in range(20, 40)]
    desk.submit(*w.network(commenced="2024-02-01"), *old, w.notice("near", at=w.at(hours=-23)))
    desk.advance(seconds=3)
    assert "notice near" in inboxes["third"][0].subject
    desk.configure(contacts=[web.contact(digest=True)])
    listed = [line for line in digest_lines(desk, web) if "Notice" in line]
    assert "Notice near" in listed[0]


def test_a_flood_does_not_fold_away_what_a_loss_says(desk, inboxes):
    desk.submit(*(w.notice(f"N{number}") for number in range(20)))
    losses.report(desk.runtime, losses.Loss(cause="backup", summary="Lost.", lines=["N", "M"]))
    desk.advance(seconds=3)
    assert any("- M" in mail.render("message.txt") for mail in inboxes["first"])


def test_an_owner_hears_of_replies_and_has_the_clock_in_the_digest(desk, web):
    elsewhere = web.contact("owner", tier=3, areas=["Elsewhere"], digest=True)
    desk.configure(contacts=[web.contact(), elsewhere])
    notice = mail_arrives(desk, 1)
    desk.submit(*w.urgent_case())
    desk.sql("UPDATE clocks SET owner = 'owner'")
    mail_arrives(desk, 2, headers="In-Reply-To: <1@x>\n")
    assert web.alerts("owner", "mail.attached")[0]["data"]["notice"] == notice
    assert any("Notice N," in line for line in digest_lines(desk, web, "owner"))


def test_the_first_notice_after_the_first_contact_brings_no_extra_digest(desk, web):
    desk.configure(contacts=[])
    digest.send_digest(desk.runtime)
    desk.configure(contacts=[web.contact(digest=True)])
    desk.run_scheduler(seconds=1)
    desk.submit(*w.urgent_case())
    desk.run_scheduler(seconds=1)
    assert web.types() == ["case.opened"]


def test_an_owner_gets_every_alert_whatever_its_tier(desk, inboxes):
    desk.submit(*w.urgent_case())
    acknowledge(desk.runtime, "case:N", "tester")
    desk.sql("UPDATE clocks SET owner = 'THIRD'")
    run_for(desk, hours=13)
    assert counts(inboxes) == [2, 0, 1]


def test_a_neighbors_clock_that_becomes_ours_tells_every_tier_that_was_spared(desk, inboxes):
    desk.submit(*neighbors_case())
    run_for(desk, hours=23.8)
    desk.submit(w.event("licensee.defined", id="zz", licensee="ours", ours=True))
    assert [mail.subject[:18] for mail in inboxes["third"]] == ["Now ours: notice N"]
