import csv
import io
import re
import subprocess
import sys

import pytest
from typer.main import get_command

import remedyclock
from remedyclock.cli import app
from tests.support import world as w
from tests.support.desk import write_events


@pytest.fixture
def events(tmp_path):
    return write_events(tmp_path / "events.jsonl", [*w.network(), w.notice()])


def test_help_imports_nothing_heavy():
    script = "import sys, remedyclock.cli; print(*sys.modules)"
    loaded = set(
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, check=True
        ).stdout.split()
    )
    assert "typer" in loaded
    assert loaded.isdisjoint({"numpy", "sqlalchemy", "celery", "pydantic", "fastapi", "rasterio"})


def test_help_lists_each_command_once_under_a_heading(cli):
    listed = re.findall(r"^    (\w+)  ", cli("--help").out, re.MULTILINE)
    assert sorted(listed) == sorted(get_command(app).commands)


def test_evaluate_needs_no_home_and_matches_the_python_api(cli, home, events, flat_terrain):
    options = ["--terrain", flat_terrain, "--at", w.at(), "--timezone", w.ZONE]
    result = cli("evaluate", events, *options, "--json").json
    assert list(result) == ["cases", "requests", "complaints", "findings"]
    assert result == remedyclock.evaluate(
        [*w.network(), w.notice()], flat_terrain, at=w.at(), timezone=w.ZONE
    )
    assert "At tx, lower to 9.9 m" in cli("evaluate", events, *options).out
    assert not home.exists()


def test_the_python_api_raises_its_own_error():
    with pytest.raises(remedyclock.InputError, match="line 2: level_dbm"):
        remedyclock.evaluate([w.tx(), w.notice(level_dbm="x")])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["evaluate", "absent.jsonl"], "absent.jsonl: no such file"),
        (["evaluate", "."], ".: is a directory"),
        (["evaluate", "events.jsonl", "--terrain", "absent"], "absent: no such file or folder"),
        (["evaluate", "events.jsonl", "--terrain", "events.jsonl"], "not a readable terrain file"),
        (["evaluate", "events.jsonl", "--at", "noon"], "--at: 'noon' is not an ISO 8601"),
        (["evaluate", "events.jsonl", "--timezone", "../etc"], "is not a time zone"),
        (["submit", "events.jsonl", "bad.jsonl"], "bad.jsonl, line 2: at: required"),
        (["case", "absent"], "there is no case named 'absent'"),
        (["case", "\udcff"], "is not valid text"),
        (["ack", "absent"], "there is no case named 'absent'"),
        (["cases", "--status", "closed"], "status: must be one of"),
        (["token", "revoke", "absent"], "there is no token named absent"),
        (["audit", "verify", "absent"], "absent: No such file"),
        (["audit", "verify", "--checkpoint", "events.jsonl"], "not a checkpoint"),
        (["screen", "events.jsonl", "--out", "absent/pairs.csv"], "absent/pairs.csv: No such file"),
        (["haat", "--lat", "nan", "--lon", "0", "--amsl", "1"], "--lat"),
        (["backup", "absent/backup.zip"], "absent: no such folder"),
        (["restore", "events.jsonl"], "not a whole remedyclock backup"),
    ],
)
def test_bad_input_exits_2_with_its_cause_and_stores_nothing(
    cli, events, monkeypatch, arguments, words
):
    monkeypatch.chdir(events.parent)
    write_events(events.with_name("bad.jsonl"), [w.notice("M"), w.notice("O", at=...)])
    ran = cli(*arguments)
    assert (ran.code, ran.out) == (2, "")
    assert words in ran.err
    assert cli("audit", "export").out == ""


def test_submit_works_while_the_service_is_down_and_says_that_it_is(cli, desk, events):
    ran = cli("submit", events, "--json")
    assert (ran.json, "scheduler has not run" in ran.err) == (
        {"accepted": 7, "duplicates": 0},
        True,
    )
    assert "no worker has decided it yet" in cli("case", "N").err
    assert "wait for a worker" in cli("cases").err
    desk.settle()
    assert cli("ack", "N", "--note", "Seen.").code == 0
    assert cli("cases", "--json").json["cases"][0]["acknowledgement"]["note"] == "Seen."
    assert cli("deadlines", "--json").json["deadlines"][0]["notice"] == "N"


def test_a_change_to_a_station_that_is_not_on_file_is_kept_with_a_warning(cli, tmp_path):
    events = [w.tx(), w.modify(w.at(), height_m=1), w.modify(w.at(), "TX", height_m=1)]
    assert (
        "station TX is not on record (did you mean tx?)"
        in cli("submit", write_events(tmp_path / "e.jsonl", events)).err
    )


def test_an_empty_file_is_not_passed_over_in_silence(cli, tmp_path):
    assert "holds no events" in cli("submit", write_events(tmp_path / "empty.jsonl", [])).err


def test_markup_in_a_name_is_not_terminal_styling(cli, desk):
    desk.submit(w.notice("[red]N[/blue]"))
    assert "[red]N[/blue]" in cli("cases").out


def test_haat_is_unknown_off_the_terrain(cli, flat_terrain):
    def haat(lat):
        return cli(
            "haat", "--lat", lat, "--lon", -100, "--amsl", 150, "--terrain", flat_terrain, "--json"
        )

    assert (haat(40.5).code, haat(40.5).json["haat_m"], len(haat(40.5).json["radials"])) == (
        0,
        50,
        8,
    )
    assert (
        haat(40.9).code,
        haat(40.9).json["haat_m"],
        haat(40.9).json["radials"][4]["haat_m"],
    ) == (1, None, 50)


def test_screen_reads_files_or_the_database_and_writes_safe_csv(cli, desk, tmp_path):
    tall = w.rx(station="=tall", height_m=90, **w.east_of_border(5))
    events = [
        *w.network(rx_height_m=5),
        tall,
        w.tx(station="blind", height_m=...),
        w.tx(station="lost", lat=...),
    ]
    desk.submit(*events)
    summary = cli(
        "screen",
        write_events(tmp_path / "e.jsonl", events),
        "--json",
        "--out",
        tmp_path / "pairs.csv",
    ).json
    assert summary == cli("screen", "--json").json
    assert [
        summary[key]
        for key in ("pairs", "exposed", "at_risk", "protected", "undecided", "unplaced")
    ] == [8, 2, 1, 1, 2, ["lost"]]
    assert summary["stations"][0] == {
        "station": "tx",
        "at_risk": 1,
        "at_risk_24h": 0,
        "max_height_m": 9.94,
        "protected": 1,
        "undecided": 0,
    }
    rows = csv.DictReader((tmp_path / "pairs.csv").read_text().splitlines())
    assert {row["interferer"]: row["window"] for row in rows} == {"tx": "90d", "'=tall": "24h"}


def test_a_token_is_printed_alone(cli):
    ran = cli("token", "create", "ci", "--role", "staff")
    assert (ran.out[:3], len(ran.out.split()), ran.err) == ("rc_", 1, "")
    assert cli("token", "list", "--json").json["tokens"][0]["role"] == "staff"
    assert re.search(r"ci +staff +\w{3} \w{3} \d+, \d{4} \d\d:\d\d ", cli("token", "list").out)
    assert (cli("token", "create", "ci").code, cli("token", "revoke", "ci").code) == (2, 0)


def test_users_have_no_default_password(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("\nlong enough password\n"))
    assert [cli("user", "add", "Boss", "--role", "admin").code for _ in range(2)] == [2, 0]
    assert cli("user", "disable", "boss").code == 0
    assert cli("user", "list", "--json").json["users"] == [
        {"name": "boss", "role": "admin", "disabled": True}
    ]
