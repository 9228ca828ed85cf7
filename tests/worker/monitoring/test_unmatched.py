"""Events that name something which is not on record."""

import json
from importlib import import_module

import pytest
from alembic.migration import MigrationContext
from alembic.operations import Operations

from models.events.parse import parse_events
from models.unmatched import listing
from models.unmatched.warnings import find_warnings
from tests.support import world as w
from tests.support.desk import write_events
from worker.intake.producers import take_events
from worker.monitoring.unmatched import check_unmatched, digest_lines

BEFORE = w.at(days=-9)


def warnings_for(*events):
    found = find_warnings(None, parse_events(enumerate([*events, *w.network()], 1)))
    return [(each.line, each.field, each.cause) for each in found]


def wait(desk, **span):
    desk.advance(**span)
    check_unmatched(desk.runtime)


def alerts(desk):
    rows = desk.sql("SELECT body FROM alerts WHERE type = 'event.unmatched' ORDER BY seq")
    return [" ".join(json.loads(body)["data"]["lines"]) for (body,) in rows]


def listed(desk):
    check_unmatched(desk.runtime)
    with desk.runtime.database.read() as connection:
        return {each.target: each.events for each in listing.listed(connection, 100)}


@pytest.mark.parametrize(
    ("event", "field", "match"),
    [
        (w.retune(BEFORE, station="TX", eirp_dbm=63), "station", "tx"),
        (w.notice(victim="r-x"), "victim", "rx"),
        (w.notice(**{"from": "eats"}), "from", "east"),
        (w.tx(station="new", area="west"), "area", "West"),
        (w.tx(station="new", area=..., areas=["West", "Eas"]), "areas[1]", "East"),
        (w.retune(BEFORE, pattern="P"), "sectors[0].pattern", None),
        (w.retune(BEFORE, joint_with=["East"]), "sectors[0].joint_with[0]", "east"),
        (w.agree(BEFORE, licensees=["ours", "EAST"], waives=False), "licensees[1]", "east"),
        (w.agree(BEFORE, stations=["tx", "RX"], waives=False), "stations[1]", "rx"),
        (w.measure(BEFORE, -96), "notice", None),
        (w.event("request.answered", request="R", at=BEFORE), "request", None),
        (w.void({"id": "WEST"}), "supersedes", "West"),
        (w.confirm({"id": "WEST"}), "event", "West"),
    ],
)
def test_each_kind_of_name_is_warned_of_with_its_likely_match(event, field, match):
    ((line, warned_field, cause),) = warnings_for(event)
    assert (line, warned_field) == (1, field)
    assert cause.partition("did you mean ")[2] == (f"{match}?)" if match else "")


def test_what_comes_later_in_the_lot_or_is_voided_in_it_gives_no_warning():
    slip = w.modify(BEFORE, "TX", height_m=9)
    assert warnings_for(w.measure(w.at(), -96), w.notice(), w.void(slip), slip) == []


def test_a_flood_of_unknown_names_cannot_hide_a_slip():
    flood = [w.modify(BEFORE, f"site-{number}", height_m=9) for number in range(150)]
    found = warnings_for(*flood, w.modify(BEFORE, "TX", height_m=9))
    assert (len(found), found[0][0]) == (101, 151)
    assert "51 counting this one" in found[-1][2]


@pytest.mark.on_both_databases
def test_a_slip_is_alerted_once_after_a_minute_and_listed_until_it_is_voided(desk):
    slip = w.retune(BEFORE, station="TX", eirp_dbm=63)
    desk.submit(*w.network(), slip)
    wait(desk, seconds=59)
    assert alerts(desk) == []
    wait(desk, seconds=1)
    assert "Station TX is not on record (did you mean tx?)" in alerts(desk)[0]

    again = w.retune(BEFORE, station="TX", eirp_dbm=64)
    desk.submit(again)
    wait(desk, days=1)
    assert (len(alerts(desk)), listed(desk)) == (1, {"station:TX": 2})
    assert again["id"] in digest_lines(desk.runtime)[0]
    desk.submit(w.void(slip), w.void(again))
    assert digest_lines(desk.runtime) == []
    assert not check_unmatched(desk.runtime)


def test_events_that_only_came_out_of_order_raise_nothing(desk):
    early = w.modify(BEFORE, height_m=9)
    desk.submit(w.void(early), w.modify(BEFORE, height_m=8))
    wait(desk, seconds=30)
    assert len(listed(desk)) == 2
    desk.submit(*w.network(), early)
    wait(desk, minutes=5)
    assert (alerts(desk), listed(desk)) == ([], {})


def test_a_lot_gives_one_alert_and_a_stream_cannot_put_it_off(desk):
    for number in range(7):
        desk.submit(w.measure(BEFORE, -96, f"N{number}"))
        assert alerts(desk) == []
        wait(desk, seconds=45)
    assert len(alerts(desk)) == 1


def test_a_neighbors_slip_is_only_listed_until_a_clock_depends_on_it(desk):
    desk.submit(
        *w.network(), w.modify(BEFORE, "RX", height_m=9), w.retune(BEFORE, "a", "rx", pattern="P")
    )
    wait(desk, minutes=2)
    assert (alerts(desk), set(listed(desk))) == ([], {"station:RX", "pattern:P"})
    desk.submit(w.notice())
    wait(desk, minutes=2)
    (alert,) = alerts(desk)
    assert ("Station RX" in alert, "Pattern P" in alert) == (True, True)


def test_an_unmarked_licensee_is_listed_and_alerted_only_if_it_looks_like_a_slip(desk):
    desk.submit(*w.network(), w.rx(station="far", licensee="northern"))
    wait(desk, minutes=2)
    assert (alerts(desk), listed(desk)) == ([], {"licensee:northern": 1})
    desk.submit(w.tx(station="new", licensee="Ours"))
    wait(desk, minutes=2)
    assert "did you mean ours?" in alerts(desk)[0]


@pytest.mark.on_both_databases
def test_renaming_a_station_leaves_its_events_unmatched(desk):
    registered = w.tx()
    desk.submit(*w.base(), registered, w.retune(BEFORE, eirp_dbm=63))
    wait(desk, days=1)
    desk.submit(w.tx(station="T-X", supersedes=registered["id"]))
    assert (listed(desk), alerts(desk)) == ({"station:tx": 1}, [])
    wait(desk, minutes=1)
    assert "did you mean T-X?" in alerts(desk)[0]


@pytest.mark.parametrize(
    "settle",
    [
        w.confirm,
        lambda slip: w.tx(supersedes=slip["id"]),
        lambda slip: w.modify(BEFORE, area="East"),
        lambda slip: w.event(
            "area.defined",
            area="West",
            licensee="ours",
            at=BEFORE,
            geometry=w.box(-101, 40, -99, 41),
        ),
    ],
)
def test_a_station_outside_its_area_is_listed_until_that_is_settled(desk, settle):
    slip = w.tx(**w.east_of_border(42))
    desk.submit(*w.base(), slip)
    wait(desk, minutes=2)
    assert "Station tx is 42.0 km outside West" in digest_lines(desk.runtime)[0]
    assert alerts(desk) == []
    desk.submit(settle(slip))
    assert listed(desk) == {}


@pytest.mark.on_both_databases
def test_events_from_before_an_upgrade_are_listed_without_an_alert(desk):
    desk.submit(*w.network(), w.modify(BEFORE, "TX", height_m=9))
    migration = import_module("models.migrations.versions.0003_unmatched")
    with desk.runtime.database.write() as transaction:
        context = MigrationContext.configure(transaction.connection)
        with Operations.context(context):
            migration._spare_earlier_events_an_alert()
    wait(desk, minutes=9)
    assert (alerts(desk), listed(desk)) == ([], {"station:TX": 1})
    desk.submit(w.modify(BEFORE, "TX", height_m=8))
    wait(desk, minutes=1)
    assert len(alerts(desk)) == 1


def test_the_command_line_warns_lists_and_dismisses(desk, cli, tmp_path):
    file = write_events(tmp_path / "e.jsonl", [*w.network(), w.modify(BEFORE, "TX", height_m=9)])
    warning = "line 7: station: station TX is not on record (did you mean tx?)"
    assert warning in cli("evaluate", file).err
    assert warning in cli("submit", file).err
    assert cli("unmatched", "--json").json["unmatched"][0]["likely_match"] == "tx"

    assert "say why" in cli("unmatched", "--dismiss", "station:TX").err
    assert cli("unmatched", "--dismiss", "station:rx", "--note", "No.").code == 2
    assert cli("unmatched", "--dismiss", "station:TX", "--note", "A drill.").code == 0
    assert cli("unmatched").out == "None.\n"
    assert "Why: A drill." in cli("audit", "list").out
    desk.submit(w.modify(BEFORE, "TX", height_m=8))
    assert "station:TX" in cli("unmatched").out


def test_a_producers_slip_is_stored_and_logged(desk, caplog):
    take_events(desk.runtime, [*w.network(), w.modify(BEFORE, "TX", height_m=9)])
    assert "did you mean tx?" in caplog.text
    assert listed(desk) == {"station:TX": 1}


def test_no_name_hides_in_a_modification_of_a_known_station(desk):
    changes = [
        {"licensee": "L"},
        {"area": "A"},
        {"areas": ["B"]},
        {"supersedes": "E"},
        {"sectors": [{"sector": "a", "pattern": "P"}]},
        {"sectors": [{"sector": "a", "joint_with": ["J"]}]},
    ]
    desk.submit(*w.network(), *(w.modify(BEFORE, **change) for change in changes))
    desk.submit(
        w.modify(BEFORE, "rx", lat=42), w.rx(station="far"), w.modify(BEFORE, "far", lon=-98)
    )
    names = {target.partition(":")[2] for target in listed(desk)}
    assert names == {"L", "A", "B", "E", "P", "J", "rx", "far"}


def test_the_scheduler_alone_alerts_and_the_digest_and_doctor_list_it(desk, cli, web):
    desk.configure(contacts=[{**web.contact(), "digest": True}])
    desk.submit(*w.network(), w.retune(BEFORE, station="TX", eirp_dbm=63))
    desk.run_scheduler(workers=False)
    desk.run_scheduler(workers=False, seconds=61)
    assert len(alerts(desk)) == 1
    desk.run_scheduler(days=1)
    ((digest,),) = desk.sql("SELECT body FROM alerts WHERE type = 'digest.daily'")
    assert "Unmatched: Station TX" in digest
    assert "Station TX" in cli("doctor").out


def test_the_mail_leads_to_the_list(desk, smtp):
    desk.configure(smtp=smtp.settings(), contacts=[{"name": "NOC", "email": "noc@example.com"}])
    desk.submit(*w.network(), w.retune(BEFORE, station="TX", eirp_dbm=63))
    desk.run_scheduler(seconds=61)
    (mail,) = [each for each in smtp.mail if "Unmatched" in each["subject"]]
    assert f"{desk.runtime.settings.base_url}/unmatched" in mail.get_body(["plain"]).get_content()
