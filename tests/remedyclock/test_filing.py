import hashlib
import io

import pytest
from pypdf import PdfReader

from models.attachments import Upload, attach
from remedyclock.casework import owners
from remedyclock.evidence.filing.export import make_filing
from remedyclock.letters.reply import draft_reply
from tests.support import world as w
from tests.support.pdfs import text_of
from worker.alerts.acknowledging import acknowledge


@pytest.fixture
def filed(desk):
    """The words of the filing, half a day after these events began."""

    def make(*events):
        desk.advance(hours=12)
        desk.submit(*events)
        return text_of(make_filing(desk.runtime, "N", "tester").pdf)

    return make


def lacking(text, *phrases):
    return [phrase for phrase in phrases if phrase not in text]


def licensee(name, legal_name, frn, **fields):
    return w.event("licensee.defined", licensee=name, name=legal_name, frn=frn, **fields)


def area(name, holder, call_sign, west, **fields):
    outline = {"geometry": w.box(west, 40, west + 1, 41), "call_sign": call_sign}
    return w.event("area.defined", area=name, licensee=holder, **outline, **fields)


def test_a_filing_has_all_that_the_other_side_needs_to_check_it(desk, filed):
    text = filed(
        licensee("ours", "Prairie Wireless, Inc.", "0012345678", ours=True),
        licensee("east", "東方 Связь LLC", "0098765432"),
        licensee("school", "District 12", "0001112223"),
        area("West", "school", "WLX123", -101),
        area("East", "east", "WQY456", -100),
        w.tx(ground_m=104),
        w.rx(),
        w.retune("2025-01-01", eirp_dbm=63),
        w.notice(level_dbm=-87, bandwidth_mhz=20, **{"from": "east", "to": "ours"}),
        w.retune(w.at(hours=1), eirp_dbm=50),
        w.measure(w.at(hours=2), -99, bandwidth_mhz=11),
        w.modify(w.at(hours=3), height_m=5),
    )
    assert not lacking(
        text,
        "Operator Prairie Wireless, Inc. 東方 Связь LLC FRN 0012345678 0098765432",
        "WLX123 West District 12 0001112223 A1-A3",
        "WQY456 East 東方 Связь LLC 0098765432 A1-A3",
        "From 東方 Связь LLC To Prairie Wireless, Inc. Received June 1, 2026, 11:00 CDT",
        "Level stated -87 dBm in 20 MHz",
        "-87 + 10 log10(5.5 / 16.5) = -91.8 dBm over -107",
        "-99 + 10 log10(5.5 / 11) = -102.0 dBm",
        "40° 30′ 00.0″ N (40.500000)",
        "100° 09′ 12.1″ W (-100.153360)",
        "104.0 + 40.0 − 100.0 = 44.0 m",
        "13.00² / 17 = 9.9 m 29.00² / 17 = 49.5 m",
        "34.1 m above the benchmark 39.5 m within the benchmark",
        "flat.tif 15 arc-second",
        hashlib.sha256(desk.terrain_file.read_bytes()).hexdigest(),
        "deemed to have commenced operations on January 1, 2025",
        "January 1, 2025 The transmitting station was modified, which increased",
        "reduced EIRP toward the receiving station by 13.00 dB",
        "stood 5.0 m above ground. Its HAAE was 9.0 m",
        "§ 27.1221(c)(i) ends on June 2, 2026, 11:00 CDT",
        "complete on June 1, 2026, 14:00 CDT, within that period",
        "Exhibit 1. Stations and service areas",
        "Exhibit 4. rx (receiving station) against its benchmark",
        "under penalty of perjury",
        "Name Title and employer Qualifications Executed on (date) Signature",
    )
    assert not any(word in text.lower() for word in ("interferer", "victim"))


def test_a_filing_holds_nothing_internal_and_nothing_of_third_parties(desk, web):
    desk.configure(contacts=[web.contact() | {"name": "SECRET-contact"}])
    reach = {"email": "SECRET@example.com", "phone": "555-0199", "address": "SECRET Street"}
    events = [
        *w.licensed_network({"areas": ["West-A", "West-B", "SECRET-area"], "height_m": 15}),
        licensee("east", "East LLC", "0098765432", **reach),
        licensee("SECRET-holder", "SECRET Corp", "0005550199"),
        area("SECRET-area", "SECRET-holder", "SECRET1", -101, channels=["G1"]),
        w.rx(station="SECRET-station", licensee="SECRET-holder"),
        w.agree(w.at(), limit_dbm=-100, stations=["tx", "rx", "SECRET-station"]),
        w.agree(w.at(), window_hours=777, licensees=["ours", "SECRET-holder"]),
        w.notice("SECRET-case"),
        w.notice(id="SECRET-mistake", victim="SECRET-station"),
        w.notice(supersedes="SECRET-mistake"),
        w.measure(w.at(minutes=1), -196, id="SECRET-slip"),
        w.retune(w.at(minutes=1), "SECRET-sector", channels=["G1"], eirp_dbm=60),
    ]
    desk.advance(hours=1)
    planted = [event | {"note": "SECRET note", "source": "SECRET source"} for event in events]
    desk.store(*planted, actor="SECRET-clerk")
    desk.settle()
    acknowledge(desk.runtime, "case:N", "SECRET-engineer", "SECRET: we are exposed")
    owners.assign(desk.runtime, "case:N", "SECRET-contact", "SECRET-boss")
    with desk.runtime.database.write() as transaction:
        transaction.audit.append("note.added", "SECRET-counsel", "case:N", {"note": "SECRET"})
    attach(desk.runtime.database, "case:N", Upload("SECRET.docx", b"memo", "SECRET"), "tester")

    filing = make_filing(desk.runtime, "N", "SECRET-exporter")
    text = text_of(filing.pdf) + str(PdfReader(io.BytesIO(filing.pdf)).metadata)
    assert "agreed on a limit of -100 dBm" in text
    assert {flag["code"] for flag in desk.case()["flags"]} >= {"close_call", "doubtful_fact"}
    for word in ("secret", "555-0199", "0005550199", "777 h", "-196", "survey", "slip", "counsel"):
        assert word not in text.lower()
    assert not any(word in text.lower() for word in ("alert", "webhook", "acknowledg", "lower to"))
    assert "1 point for counsel" in " ".join(filing.cautions)


@pytest.mark.parametrize(
    ("more", "phrases"),
    [
        ([], ["90 days are counted", "(c)(ii) ends on August 30", "does not show that action"]),
        ([w.withdraw(w.at(hours=1))], ["was withdrawn as of June 1, 2026, 12:00 CDT"]),
        (
            [w.agree(w.at(hours=1), waives=True, until="2026-12-31")],
            ["no action is required as of", "to waive § 27.1221(c), until December 31, 2026"],
        ),
        (
            [w.agree(w.at(), window_hours=2), w.measure(w.at(hours=3), -110)],
            ["agreed on 2 hours", "ended on June 1, 2026, 13:00", "after that period: the signal"],
        ),
        ([w.retune(w.at(hours=1), eirp_dbm=61)], ["24 hours are counted from June 1, 2026, 12:00"]),
        (
            [w.retune(w.at(hours=1), channels=["G1"])],
            ["ceased to transmit on the receiving station's channels", "no longer shared"],
        ),
        (
            [w.event("station.retired", station="tx", at=w.at(hours=1))],
            ["12:00 CDT The transmitting station was retired."],
        ),
        (
            [w.measure(w.at(hours=1), -196)],
            ["without conceding", "A recorded signal level is unverified, and is not relied on."],
        ),
    ],
    ids=["open", "withdrawn", "waived", "late", "increase", "off air", "retired", "doubted"],
)
def test_a_filing_says_where_the_case_stands(filed, more, phrases):
    assert not lacking(filed(*w.network(), w.notice(), *more), *phrases)


def test_with_no_duty_a_filing_gives_the_reason_and_no_history_of_power(filed):
    text = filed(*w.network(height_m=5), w.notice(), w.modify(w.at(hours=1), height_m=88))
    assert "because the transmitting station is within its benchmark (§ 27.1221(d))" in text
    assert not any(words in text for words in ("EIRP", "88.0", "period for corrective action"))


def test_a_filing_works_each_group_of_channels(filed):
    assert not lacking(
        filed(*w.licensed_network(), w.notice()),
        "13.00 km, to East-A",
        "33.00 km, to East-B",
        "33.00² / 17 = 64.1 m",
        "On channels A1-A3: The period for corrective action runs to August 30",
        "On channel B1: No corrective action is called for",
        "Exhibit 5. Stations and service areas on B1",
    )


def test_a_bare_notice_is_filed_with_what_it_lacks_and_no_instructions(filed):
    text = filed(w.notice(at="2026-06-01", interferer=..., victim=..., level_dbm=...))
    assert not lacking(
        text,
        "Not established: which station is the transmitting station.",
        "Received June 1, 2026. The time is not on record",
        "Level stated not on record",
        "No terrain file was used.",
    )
    assert "None" not in text.replace("List of exhibits None.", "")


@pytest.mark.on_both_databases
def test_only_chosen_attachments_are_exhibits_and_the_export_is_audited(desk, cli, tmp_path):
    desk.submit(*w.network(), w.notice(), w.notice("M"))
    database = desk.runtime.database
    capture = attach(database, "case:N", Upload("capture.png", b"x", "At the receiver"), "tester")
    memo = attach(database, "case:N", Upload("memo.docx", b"y"), "tester")
    elsewhere = attach(database, "case:M", Upload("other.png", b"z"), "tester")
    file = tmp_path / "N.pdf"

    ran = cli("case", "N", "--filing", file, "--attachment", elsewhere.id)
    assert (ran.code, "case N has no attachment" in ran.err, file.exists()) == (2, True, False)

    ran = cli("case", "N", "--filing", file, "--attachment", capture.id)
    assert not lacking(ran.err, f"{memo.id} (memo.docx)", "No FRN is on record for east or ours")
    text = text_of(file.read_bytes())
    assert not lacking(text, "Exhibit 5 At the receiver: capture.png", capture.sha256)
    assert "memo" not in text
    (entry,) = desk.entries(kind="filing.exported")
    digest = hashlib.sha256(file.read_bytes()).hexdigest()
    assert entry.data == {"sha256": digest, "attachments": [capture.id]}
    assert f"exported the filing of case N, with SHA-256 {digest}" in " ".join(
        each["text"] for each in cli("audit", "list", "--json").json["entries"]
    )


def test_staff_are_cautioned_if_the_interferer_may_be_their_own_finding(desk):
    unnamed = w.notice(interferer=...)
    desk.submit(*w.network(), unnamed, w.notice(supersedes=unnamed["id"]), w.notice("M"))
    caution = "not always recorded as naming tx"
    assert caution in " ".join(make_filing(desk.runtime, "N", "tester").cautions)
    assert caution in " ".join(draft_reply(desk.runtime, "N").warnings)
    assert caution not in " ".join(make_filing(desk.runtime, "M", "tester").cautions)


def test_a_filing_takes_in_facts_that_no_worker_has_seen(desk):
    desk.submit(*w.network(), w.notice())
    desk.store(w.retune("2025-01-01", eirp_dbm=63))
    assert "24 hours are counted" in text_of(make_filing(desk.runtime, "N", "tester").pdf)


def test_what_cannot_be_filed_is_refused(desk, cli, tmp_path):
    desk.submit(*w.network(), w.notice(), voided := w.notice("V"))
    desk.submit(w.void(voided))
    file = tmp_path / "N.pdf"
    desk.terrain_file.unlink()
    for arguments, words in [
        (["X", "--filing", file], "no case named 'X'"),
        (["V", "--filing", file], "voided or replaced"),
        (["N", "--filing", file], "needs the terrain file flat.tif"),
        (["N", "--filing", file, "--as-known", w.at()], "takes no --as-known"),
        (["N", "--attachment", "all"], "goes with --filing"),
        (["N", "--filing", file, "--bundle", "N.zip", "--attachment", "all"], "one at a time"),
        (["N", "--filing", file, "--bundle", file], "need a file each"),
    ]:
        ran = cli("case", *arguments)
        assert (ran.code, words in " ".join(ran.err.split())) == (2, True), ran.err
    assert (file.exists(), desk.entries(kind="filing")) == (False, [])
