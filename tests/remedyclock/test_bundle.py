import hashlib
import io
import json
import zipfile

import msgforge
import pytest

import remedyclock
from models.attachments import Upload, attach
from remedyclock.evidence.bundle import make_bundle
from tests.support import world as w
from tests.support.imap import letter
from tests.support.pdfs import pages_of, text_of
from tests.worker.intake.mailbox.importing import take
from worker.alerts.acknowledging import acknowledge


@pytest.fixture
def bundle(desk):
    def make(name="N", *attachments):
        made = make_bundle(desk.runtime, name, "tester", attachments)
        with zipfile.ZipFile(io.BytesIO(made)) as archive:
            return {member: archive.read(member) for member in archive.namelist()}

    return make


@pytest.fixture
def verify(cli, tmp_path):
    def run(files, *options):
        with zipfile.ZipFile(tmp_path / "received.zip", "w") as archive:
            for name, data in files.items():
                archive.writestr(name, data)
        return cli("audit", "verify", tmp_path / "received.zip", *options)

    return run


def report_of(files):
    return text_of(files["report.pdf"])


def check_replay(desk, files):
    events = map(json.loads, files["events.jsonl"].splitlines())
    again = remedyclock.evaluate(events, desk.terrain_file, timezone=w.ZONE, at=w.at(hours=2))
    (case,) = again["cases"]
    recorded = json.loads(files["case.json"])
    assert case == {field: recorded[field] for field in case}


@pytest.mark.on_both_databases
def test_a_bundle_tells_the_whole_case_and_is_enough_to_decide_it_again(desk, bundle, verify):
    desk.submit(*w.network(), w.notice(), w.retune("2025-01-01", eirp_dbm=63))
    acknowledge(desk.runtime, "case:N", "the engineer", "<b>Climbing</b> 塔")
    desk.advance(hours=2)
    desk.submit(w.modify(w.at(hours=2), height_m=5))
    files = bundle()
    assert verify(files, "--public-key", desk.runtime.signer.public_key).code == 0
    report = report_of(files)
    for words in (
        "Remedied in time",
        "§ 27.1221(c)(i)",
        "tx (interferer) against",
        "rx (victim) against",
        "EIRP toward the victim",
        "hook (webhook)",
        "the engineer acknowledged",
        "<b>Climbing</b> 塔",
        "flat.tif",
    ):
        assert words in report
    check_replay(desk, files)


def test_a_bundle_warns_that_it_is_internal_and_keeps_its_notes(desk, cli, tmp_path):
    desk.submit(*w.network(), w.notice(note="PRIVILEGED"))
    assert "holds internal notes" in cli("case", "N", "--bundle", tmp_path / "N.zip").err
    with zipfile.ZipFile(tmp_path / "N.zip") as archive:
        pages = pages_of(archive.read("report.pdf"))
    assert "Internal: not for filing The bundle holds internal notes" in pages[0]
    assert "PRIVILEGED" in " ".join(pages)


def test_a_bundle_has_every_area_of_both_stations(desk, bundle):
    leased = {"area": "West-G", "licensee": "school", "channels": ["G1"], "call_sign": "WLX123"}
    desk.submit(
        *w.licensed_network({"areas": ["West-A", "West-B", "West-G"]}),
        w.event("area.defined", geometry=w.box(-101, 40, -100, 41), **leased),
        w.event("licensee.defined", licensee="school", name="District 12", frn="0001112223"),
        w.notice(),
    )
    files = bundle()
    check_replay(desk, files)
    assert b'"school"' in files["events.jsonl"]
    report = report_of(files)
    for words in (
        "A1-A3 West-A 9.9 m East-A 49.5 m open",
        "B1 West-B 64.1 m East-B 49.5 m no duty",
        "WLX123 West-G District 12 0001112223 G1",
        "Stations and service areas on A1-A3",
        "Stations and service areas on B1",
        "33.00 km: benchmark 64.1 m",
    ):
        assert words in report


def test_a_bundle_shows_each_doubt_and_decides_the_same_until_it_is_confirmed(desk, bundle):
    outline = w.box(-100.3, 40, -100, 41)
    narrow = w.event("area.defined", area="Strip", licensee="ours", geometry=outline)
    slip = w.tx(area="Strip", lon=-100.8)
    desk.submit(*w.base(), narrow, slip, w.rx(), w.notice())
    files = bundle()
    check_replay(desk, files)
    assert f"Set aside Event {slip['id']} puts tx at" in report_of(files)
    assert "The doubtful position of tx" in report_of(files)
    assert "Stations and service areas" not in report_of(files)

    desk.submit(w.confirm(slip))
    files = bundle()
    check_replay(desk, files)
    assert "Doubtful facts" not in report_of(files)
    assert "Stations and service areas" in report_of(files)


def test_a_bundle_has_the_later_correction_that_settled_a_doubt(desk, bundle):
    desk.submit(*w.network(), w.notice(), increase := w.retune("2025-01-01", eirp_dbm=63))
    desk.submit(w.event("licensee.defined", licensee="other", supersedes=increase["id"]))
    assert desk.case()["provisional"]
    check_replay(desk, bundle())
    desk.submit(w.void(increase))
    assert not desk.case()["provisional"]
    check_replay(desk, bundle())


def test_attachments_enter_a_bundle_only_on_request(desk, bundle, verify):
    desk.submit(*w.network(), w.notice(), agreement := w.agree(w.at(), window_hours=48))
    database = desk.runtime.database
    capture = attach(database, "case:N", Upload("塔.png", b"capture"), "tester")
    signed = attach(database, f"agreement:{agreement['id']}", Upload("塔.png", b"signed"), "tester")

    def enclosed(*ids):
        files = bundle("N", *ids)
        assert verify(files).code == 0
        return {name: data for name, data in files.items() if name.startswith("attachments/")}

    assert enclosed() == {}
    assert enclosed(str(signed.id)) == {f"attachments/{signed.id}-塔.png": b"signed"}
    assert list(enclosed("all").values()) == [b"capture", b"signed"]
    assert desk.entries(kind="bundle")[-1].data == {"attachments": [capture.id, signed.id]}


def test_too_much_to_attach_is_refused(desk, cli, tmp_path, monkeypatch):
    desk.submit(w.notice())
    attach(desk.runtime.database, "case:N", Upload("capture.png", b"capture"), "tester")
    monkeypatch.setattr("models.limits.FILE_BYTES", 6)
    ran = cli("case", "N", "--bundle", tmp_path / "N.zip", "--attachment", "all")
    assert (ran.code, "choose fewer" in ran.err) == (2, True)
    assert desk.entries(kind="bundle") == []


@pytest.mark.parametrize("extension", ["eml", "msg"])
def test_a_message_is_named_for_what_it_is(desk, bundle, extension):
    raw = letter()
    if extension == "msg":
        raw = msgforge.Message(subject="Too loud", sent=w.RECEIVED).as_bytes()
    files = bundle(take(desk, raw))
    assert files[f"mail/{hashlib.sha256(raw).hexdigest()}.{extension}"] == raw


def test_a_bundle_holds_nothing_of_other_cases_or_third_parties(desk, bundle):
    third = [
        w.event("licensee.defined", licensee="OUTSIDER"),
        w.rx(station="OUTSIDER-1", licensee="OUTSIDER"),
    ]
    agreements = [
        w.agree(w.at(), waives=True, licensees=["ours", "OUTSIDER"]),
        w.agree(w.at(), waives=True, stations=["tx", "OUTSIDER-2"]),
    ]
    desk.submit(
        *w.network(),
        *third,
        *agreements,
        w.notice("OUTSIDER-3"),
        mistake := w.notice(victim="OUTSIDER-1"),
    )
    desk.submit(w.notice(supersedes=mistake["id"]))
    files = bundle()
    assert len(json.loads(files["manifest.json"])["withheld"]) == 2
    assert "OUTSIDER" not in report_of(files) + str({**files, "report.pdf": ""})


@pytest.mark.parametrize(
    "events",
    [
        [w.notice(interferer=..., victim=..., note="long " * 1999)],
        [*w.network(lat=45, commenced=..., sectors=...), w.notice()],
        [*w.network(**w.east_of_border(2)), w.notice(), w.retune(w.at(), removed=True)],
        [
            *w.network(commenced=...),
            w.notice(),
            w.retune("2020-01-01", channels=["G1"]),
            w.retune("2021-01-01", channels=["A1"]),
        ],
    ],
    ids=["bare", "off the terrain", "inside and silent", "off the air for a year"],
)
def test_a_report_is_written_whatever_is_unknown(desk, bundle, events):
    desk.submit(*events)
    assert "Timeline" in report_of(bundle())


@pytest.mark.parametrize(
    ("tamper", "words"),
    [
        (
            lambda files: files | {"report.pdf": files["report.pdf"] + b" "},
            "report.pdf was changed",
        ),
        (lambda files: files | {"extra.txt": b""}, "'extra.txt' was added"),
        (
            lambda files: {name: data for name, data in files.items() if name != "audit.jsonl"},
            "audit.jsonl was removed",
        ),
        (
            lambda files: files | {"manifest.json": files["manifest.json"].replace(b'"N"', b'"M"')},
            "does not match its signature",
        ),
        (lambda files: files | {"manifest.json": b"[]"}, "no readable manifest.json"),
    ],
)
def test_a_changed_bundle_does_not_verify(desk, bundle, verify, tamper, words):
    desk.submit(w.notice())
    ran = verify(tamper(bundle()))
    assert (ran.code, words in ran.out) == (1, True)


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_a_second_file_of_the_same_name_does_not_verify(desk, bundle, cli, tmp_path):
    desk.submit(w.notice())
    with zipfile.ZipFile(tmp_path / "doubled.zip", "w") as archive:
        for name, data in [("report.pdf", b"another report"), *bundle().items()]:
            archive.writestr(name, data)
    ran = cli("audit", "verify", tmp_path / "doubled.zip")
    assert ran.code == 1
    assert "'report.pdf' was added" in ran.out
