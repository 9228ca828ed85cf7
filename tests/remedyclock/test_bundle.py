import io
import json
import zipfile

import pytest
from pypdf import PdfReader

import remedyclock
from tests.support import world as w
from worker.alerts.acknowledging import acknowledge


@pytest.fixture
def bundle(cli, tmp_path):
    def make(name="N"):
        assert cli("case", name, "--bundle", tmp_path / "bundle.zip").code == 0
        with zipfile.ZipFile(tmp_path / "bundle.zip") as archive:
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
    return " ".join(
        " ".join(
            page.extract_text() for page in PdfReader(io.BytesIO(files["report.pdf"])).pages
        ).split()
    )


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
        "<b>Climbing</b> \\u5854",
        "flat.tif",
    ):
        assert words in report
    again = remedyclock.evaluate(
        map(json.loads, files["events.jsonl"].splitlines()), desk.terrain_file, timezone=w.ZONE
    )
    assert again["cases"][0].items() <= json.loads(files["case.json"]).items()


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
