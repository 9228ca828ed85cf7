"""Stored settings take effect everywhere without a restart, and outlast what is lost."""

import logging
import zipfile

import pytest

from models.audit.checkpoints import KEY_FILE
from models.audit.sentences import describe
from models.errors import ConflictError, InputError
from models.settings.contacts import Contact, Imap, Smtp
from models.settings.encryption import SECRETS_KEY_FILE
from models.settings.schema import load_settings
from models.settings.stored_copy import COPY_FILE
from remedyclock.service import startup
from tests.support import world as w
from tests.support.desk import Desk, Immediately, write_events
from tests.support.imap import ScriptedServer
from tests.support.servers import SECRET
from tests.worker.monitoring.test_losses import delete_database, run_twice
from worker.intake.mailbox.imap.polling import Poller
from worker.monitoring import health
from worker.runtime import logs
from worker.runtime.process import Runtime
from worker.scheduler import Scheduler

PASSWORD = "t0ps3cret-password"


@pytest.fixture
def desk(home, database_url):
    """Its settings file names no contact."""
    opened = Desk(home, database_url=database_url)
    yield opened
    opened.close()


@pytest.fixture
def editor(desk):
    """As another process would have it."""
    other = Runtime(load_settings(), lambda: desk.now)
    yield other.settings_editor("admin")
    other.database.engine.dispose()


@pytest.fixture
def running(desk, editor, web):
    editor.save_contact(Contact(**web.contact()))
    desk.submit(*w.urgent_case())
    desk.run_scheduler()
    assert "case.opened" in web.types()
    web.calls.clear()
    return desk


def contact_names(desk):
    return [contact.name for contact in desk.runtime.settings.contacts]


def causes(web):
    alerts = web.alerts(kind=("service.failing", "service.recovered"))
    return [(alert["type"], alert["data"]["cause"]) for alert in alerts]


@pytest.mark.on_both_databases
def test_a_stored_contact_is_alerted_and_audited_and_no_file_holds_its_secrets(
    running, editor, web, database_url
):
    editor.set_server(
        "smtp", Smtp(host="mail", sender="a@x.example", username="u", password=PASSWORD)
    )
    (added,) = running.entries(kind="contact")
    assert (
        describe(added, running.runtime.zone) == "admin added the contact hook: tier 1; a webhook."
    )
    stored = [str(running.sql("SELECT * FROM stored_settings")).encode()]
    stored += [file.read_bytes() for file in running.home.iterdir() if file.is_file()]
    for secret in (SECRET, web.url(), PASSWORD):
        assert not any(secret.encode() in data for data in stored)
    assert (running.home / SECRETS_KEY_FILE).stat().st_mode & 0o077 == 0
    assert running.runtime.settings.smtp.password.get_secret_value() == PASSWORD


def test_the_file_and_the_environment_win(desk, editor, web, monkeypatch):
    editor.save_contact(Contact(**web.contact("both", tier=2)))
    editor.save_contact(Contact(**web.contact("stored")))
    editor.set_public_url("https://stored.example")
    monkeypatch.setenv("REMEDYCLOCK_PUBLIC_URL", "https://environment.example")
    desk.configure(contacts=[web.contact("both", tier=3)])
    settings = desk.runtime.settings
    assert [(each.name, each.tier) for each in settings.contacts] == [("both", 3), ("stored", 1)]
    assert settings.base_url == "https://environment.example"
    with pytest.raises(ConflictError, match="can be changed only there"):
        desk.runtime.settings_editor("admin").remove_contact("both")
    with pytest.raises(ConflictError, match="can be changed only there"):
        editor.set_timezone("UTC")


def test_a_contact_in_the_file_may_use_the_stored_mail_server(desk, editor, smtp):
    editor.set_server("smtp", Smtp(**smtp.settings()))
    desk.configure(contacts=[{"name": "noc", "email": "noc@example.com"}])
    desk.submit(w.notice())
    assert len(smtp.to("noc@example.com")) == 1
    with pytest.raises(ConflictError, match="needed to reach noc"):
        desk.runtime.settings_editor("admin").remove_server("smtp")


def test_a_new_time_zone_decides_clocks_again_and_reaches_the_commands(desk, cli, tmp_path):
    desk.configure(timezone=None, digest_at="07:00")
    editor = Runtime(load_settings(), lambda: desk.now).settings_editor("admin")
    editor.set_timezone("America/New_York")
    notice = w.notice(at="2026-06-01T08:00")
    desk.submit(notice)
    desk.run_scheduler()
    assert desk.case()["due_at"] == "2026-06-02T12:00:00Z"

    editor.set_timezone("America/Los_Angeles")
    desk.run_scheduler(seconds=1)
    assert desk.case()["due_at"] == "2026-06-02T15:00:00Z"
    evaluated = cli("evaluate", write_events(tmp_path / "events.jsonl", [notice]), "--json")
    assert evaluated.json["cases"][0]["due_at"] == "2026-06-02T15:00:00Z"


def test_alerts_that_wait_follow_a_renamed_contact(running, editor, web):
    web.answers["/hook"] = 503
    running.submit(w.notice("M"))
    (refused,) = web.calls
    web.answers.clear()
    editor.save_contact(Contact(**{**web.contact(), "name": "Tickets"}), replacing="hook")
    running.run_scheduler(seconds=1)
    assert [call.id for call in web.calls if call.status == 200] == [refused.id]
    assert contact_names(running) == ["Tickets"]


def test_the_mailbox_is_read_once_it_is_set_up_and_left_once_it_is_changed(desk, editor):
    poller = Poller(desk.runtime)
    server = ScriptedServer()
    try:
        poller.poll()
        editor.set_server("imap", Imap(**server.settings()))
        poller.poll()
        with desk.runtime.database.read() as connection:
            assert health.last_pulse(connection, health.MAILBOX) == (None, desk.now)
        # It speaks no TLS, which only a new connection can find out.
        editor.set_server("imap", Imap(**{**server.settings(), "security": "starttls"}))
        poller.poll()
        with desk.runtime.database.read() as connection:
            assert health.last_pulse(connection, health.MAILBOX).value
    finally:
        poller.close()
        server.stop()


def test_a_secret_that_is_stored_after_the_start_is_kept_out_of_the_log(desk, editor, web):
    formatter = logs._Formatter(load_settings(), "test")
    record = logging.makeLogRecord({"msg": f"Posting to {web.url()}"})
    editor.save_contact(Contact(**web.contact()))
    assert "Posting to [hidden]" in formatter.format(record)
    editor.remove_contact("hook", even_if_last=True)
    assert "Posting to [hidden]" in formatter.format(record)


def test_a_deleted_database_is_alerted_through_the_stored_mail_server(running, editor, web, smtp):
    editor.set_server("smtp", Smtp(**smtp.settings()))
    editor.save_contact(Contact(name="noc", email="noc@example.com"))
    running.run_scheduler(seconds=1)
    delete_database(running)
    run_twice(running)
    assert causes(web) == [("service.failing", "database")]
    assert any("LOST RECORDS" in mail["subject"] for mail in smtp.to("noc@example.com"))
    assert len(running.entries(kind="settings.recovered")) == 3


def test_the_last_resort_knows_whom_to_tell_after_a_restart_with_no_database(running, web):
    running.close()
    for file in running.home.glob("remedyclock.db*"):
        file.write_bytes(b"not a database" * 100)
    running.runtime = startup.open_runtime()
    running.scheduler = Scheduler(running.runtime, Immediately(), lambda: running.uptime_s)
    for _ in range(2):
        running.run_scheduler(seconds=20, workers=False)
    assert causes(web) == [("service.failing", "outage")]


@pytest.mark.parametrize("damage", [lambda copy: copy.unlink(), lambda copy: copy.write_text("{")])
def test_a_lost_copy_takes_no_contact_away_and_is_written_again(running, damage):
    good = (running.home / COPY_FILE).read_bytes()
    damage(running.home / COPY_FILE)
    assert contact_names(running) == ["hook"]
    running.restart()
    running.run_scheduler(seconds=1)
    assert (running.home / COPY_FILE).read_bytes() == good


def test_a_change_that_cannot_be_copied_is_a_trouble(running, editor, web, monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("models.settings.store.write_copy", refuse)
    with pytest.raises(InputError, match="not in force"):
        editor.save_contact(Contact(**web.contact("second")))
    running.run_scheduler(seconds=61)
    assert [each for each in running.troubles() if "not in force" in each]


@pytest.mark.parametrize("damage", [lambda key: key.unlink(), lambda key: key.write_text("x" * 64)])
def test_a_lost_secrets_key_is_alerted_even_after_a_restart(running, web, cli, damage):
    damage(running.home / SECRETS_KEY_FILE)
    running.restart()
    run_twice(running)
    assert causes(web) == [("service.failing", "secrets")]
    assert "remedyclock accept secrets" in running.troubles()[0]

    assert cli("accept", "secrets").code == 0
    running.now = running.entries()[-1].at
    run_twice(running)
    assert running.troubles() == []
    (running.home / SECRETS_KEY_FILE).unlink()
    run_twice(running)
    assert causes(web)[1:] == [("service.recovered", "secrets"), ("service.failing", "secrets")]


def test_each_key_can_be_lost_in_turn(running, web):
    for name in (KEY_FILE, SECRETS_KEY_FILE):
        (running.home / name).unlink()
        running.restart()
        run_twice(running)
    assert causes(web) == [("service.failing", "key"), ("service.failing", "secrets")]


def test_without_both_keys_what_is_left_is_used_until_one_is_put_back(running, editor, web, smtp):
    editor.set_server("smtp", Smtp(**smtp.settings()))
    editor.save_contact(Contact(**web.contact("noc", email="noc@example.com")))
    original = (running.home / SECRETS_KEY_FILE).read_bytes()
    for name in (KEY_FILE, SECRETS_KEY_FILE):
        (running.home / name).unlink()
    running.restart()
    run_twice(running)
    assert any(SECRETS_KEY_FILE in mail["subject"] for mail in smtp.to("noc@example.com"))
    assert "the contact hook cannot be read" in " ".join(running.troubles())

    (running.home / SECRETS_KEY_FILE).write_bytes(original)
    run_twice(running)
    assert ("service.recovered", "secrets") in causes(web)


def test_a_backup_brings_its_contacts_to_a_new_home(running, web, cli, tmp_path, monkeypatch):
    (running.home / "oauth-tokens.json").write_text("{}")
    assert cli("backup", tmp_path / "backup.zip").code == 0
    assert "oauth-tokens.json" in zipfile.ZipFile(tmp_path / "backup.zip").namelist()

    monkeypatch.setenv("REMEDYCLOCK_HOME", str(tmp_path / "new"))
    new = Runtime(load_settings())
    new.database.migrate()
    new.settings_editor("admin").save_contact(Contact(**web.contact("local")))
    new.database.engine.dispose()
    assert cli("restore", tmp_path / "backup.zip", "--force").code == 0
    restored = Runtime(load_settings()).settings
    assert [each.webhook.get_secret_value() for each in restored.contacts] == [
        web.url("/hook"),
        web.url("/local"),
    ]


def test_an_older_backup_brings_no_removed_contact_back(running, editor, web, cli, tmp_path):
    assert cli("backup", tmp_path / "backup.zip").code == 0
    editor.save_contact(Contact(**web.contact("successor")))
    editor.remove_contact("hook")
    assert cli("restore", tmp_path / "backup.zip", "--force").code == 0
    running.now = running.entries()[-1].at
    running.restart()
    run_twice(running)
    assert contact_names(running) == ["successor"]
    assert (web.to("hook"), web.types("successor", "service")) == ([], ["service.failing"])
