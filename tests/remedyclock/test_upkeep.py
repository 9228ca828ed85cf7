"""`doctor`, `backup` and `restore`."""

import gc
from datetime import timedelta

import pytest

from models.accounts import credentials, users
from models.accounts.roles import Role
from remedyclock.demo.catchers import free_port
from remedyclock.service import doctor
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


def test_a_backup_that_was_given_a_password_is_refused(cli, backup):
    data = bytearray(backup.read_bytes())
    # In the zip file's directory, this bit marks a member as encrypted.
    data[data.index(b"PK\x01\x02", len(data) - 1_000) + 8] |= 1
    backup.write_bytes(data)
    ran = cli("restore", backup, "--force")
    assert (ran.code, "not a whole remedyclock backup" in ran.err) == (2, True)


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


def test_a_restore_lists_and_announces_the_clocks_that_it_loses(cli, desk, web, backup):
    desk.submit(w.notice("newer"), w.retune("2025-01-01", eirp_dbm=63))
    told = cli("restore", backup, "--force").out
    assert "LOST 2 running clocks" in told
    assert "Notice newer, due" in told

    desk.restart()
    desk.now = desk.entries()[-1].at
    desk.run_scheduler()
    (alert,) = web.alerts(kind="service")
    assert (alert["data"]["cause"], "Notice N, due" in str(alert)) == ("backup", True)
    (trouble,) = desk.troubles()
    assert "remedyclock accept backup" in trouble
    assert cli("accept", "backup").code == 0
    assert cli("doctor").code == 0


@pytest.mark.parametrize("database_is_gone", [False, True])
def test_a_restore_gives_back_no_access(cli, desk, tmp_path, database_is_gone):
    def change_user(name, **changes):
        with desk.runtime.database.write() as transaction:
            users.change(transaction, name, "tester", **changes)

    def may_sign_in(name):
        return users.sign_in(desk.runtime.database, name, "the old password", "here") is not None

    with desk.runtime.database.write() as transaction:
        tokens = [credentials.create_token(transaction, n, Role.STAFF, "tester") for n in "ab"]
        for name in ("left", "reset", "demoted"):
            users.add(
                transaction, name, Role.ADMIN, users.hash_password("the old password"), "tester"
            )
    cli("backup", tmp_path / "backup.zip")
    desk.now += timedelta(seconds=1)
    with desk.runtime.database.write() as transaction:
        credentials.revoke_token(transaction, "a", "tester")
    change_user("left", disabled=True)
    change_user("reset", password_hash=users.hash_password("a newer password"))
    change_user("demoted", role=Role.VIEWER)
    desk.run_scheduler()
    if database_is_gone:
        desk.close()
        desk.runtime.database.file.unlink()

    assert cli("restore", tmp_path / "backup.zip", "--force").code == 0
    desk.restart()
    with desk.runtime.database.read() as connection:
        holders = [credentials.identify(connection, "token", each, desk.now) for each in tokens]
        roles = {user.name: user.role for user in users.everyone(connection)}
    assert holders == [None, ("b", "staff")]
    assert [may_sign_in(name) for name in ("left", "reset", "demoted")] == [False, False, True]
    assert roles["demoted"] == "viewer"
    assert "LOST RECORDS" not in str(desk.troubles())


def test_a_backup_restores_after_the_key_was_replaced(cli, desk, backup, tmp_path):
    desk.runtime.signer.path.unlink()
    cli("backup", tmp_path / "second.zip")
    assert cli("restore", tmp_path / "second.zip", "--force").code == 0


@pytest.mark.parametrize(("kind", "warned"), [("nfs4", True), ("cifs", True), ("ext4", False)])
def test_sqlite_on_a_network_file_system_is_warned_of(
    cli, desk, tmp_path, monkeypatch, kind, warned
):
    mounts = tmp_path / "mounts"
    mounts.write_text(f"a / nfs rw 0 0\nb {desk.home} {kind} rw 0 0\nc {desk.home}2 nfs rw 0 0\n")
    monkeypatch.setattr(doctor, "MOUNTS", mounts)
    assert ("network file system" in cli("doctor").out) == warned
