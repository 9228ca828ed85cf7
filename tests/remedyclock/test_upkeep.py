"""`doctor`, `backup` and `restore`."""

import gc

import pytest

from remedyclock.demo.catchers import free_port
from tests.support import world as w
from tests.support.desk import write_settings


def faults(ran):
    return {check["name"]: check for check in ran.json["checks"] if check["result"] == "fault"}


def test_a_sound_home_passes_and_each_contact_gets_a_test_alert(cli, desk, web, smtp):
    desk.configure(smtp=smtp.settings(), contacts=[web.contact(email="noc@example.com")])
    desk.submit(*w.network())
    assert cli("doctor").code == 0
    assert (web.calls, smtp.mail) == ([], [])
    assert cli("doctor", "--send-test").code == 0
    assert (web.types(), smtp.mail[0]["Subject"]) == (
        ["test.alert"],
        "Test alert from remedyclock: nothing is due",
    )


@pytest.mark.parametrize(
    ("settings", "check"),
    [
        ({"timezone": "Mars"}, "settings"),
        ({"database_url": "postgresql://u:t0ps3cret@127.0.0.1:PORT/x"}, "database"),
        ({"broker_url": "redis://:t0ps3cret@127.0.0.1:PORT/0"}, "broker"),
        ({"terrain": ["absent"]}, "terrain"),
        ({}, "contacts"),
        ({"contacts": [{"name": "a", "apprise": "nonsense://t0ps3cret"}]}, "a (apprise)"),
    ],
)
def test_each_fault_comes_with_how_to_mend_it(cli, home, settings, check):
    closed = str(free_port())
    write_settings(
        home,
        **{
            key: value.replace("PORT", closed) if isinstance(value, str) else value
            for key, value in settings.items()
        },
    )
    ran = cli("doctor", "--json")
    assert (ran.code, bool(faults(ran)[check]["mend"])) == (1, True)
    assert "t0ps3cret" not in ran.out + ran.err


def test_a_test_alert_that_gets_through_ends_an_outage(cli, desk, web):
    web.answers["/hook"] = 410
    desk.submit(w.notice())
    web.answers.clear()
    assert "not reaching" in cli("doctor", "--send-test").out
    assert "not reaching" not in cli("doctor").out


@pytest.fixture
def backup(cli, desk, tmp_path):
    desk.submit(*w.network(), w.notice())
    assert cli("backup", tmp_path / "backup.zip").code == 0
    assert (tmp_path / "backup.zip").stat().st_mode & 0o077 == 0
    return tmp_path / "backup.zip"


def test_a_backup_restores_into_a_new_home_with_its_key_and_settings(
    cli, desk, backup, tmp_path, monkeypatch
):
    monkeypatch.setenv("REMEDYCLOCK_HOME", str(tmp_path / "new"))
    assert cli("restore", backup).code == 0
    assert cli("case", "N", "--json").json["due_at"] == desk.case()["due_at"]
    assert cli("audit", "verify", "--public-key", desk.runtime.signer.public_key).code == 0
    assert (tmp_path / "new" / "remedyclock.toml").read_text() == (
        desk.home / "remedyclock.toml"
    ).read_text()


def test_restoring_over_a_record_needs_force_and_saves_it_first(cli, desk, backup):
    desk.submit(w.notice("newer"))
    assert cli("restore", backup).code == 2
    assert cli("restore", backup, "--force").code == 0
    assert (cli("case", "newer").code, cli("audit", "verify").code) == (2, 0)
    assert cli("restore", *desk.home.glob("before-restore-*.zip"), "--force").code == 0
    assert cli("case", "newer").code == 0


def test_a_damaged_database_is_set_aside_and_replaced(cli, desk, backup):
    desk.close()
    gc.collect()
    desk.runtime.database.file.write_bytes(b"rubbish" * 999)
    assert cli("restore", backup, "--force").code == 0
    assert cli("case", "N").code == 0
