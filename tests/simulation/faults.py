"""What goes wrong. Each fault strikes, yields for as long as it lasts, and is then put right."""

import shutil
from contextlib import contextmanager, suppress
from datetime import timedelta

import sqlalchemy as sa

from models.audit.checkpoints import KEY_FILE
from models.errors import NotFoundError
from remedyclock.service import backups
from tests.support import world as w
from worker.alerts.outbox import alerting
from worker.monitoring import losses, lost_database


@contextmanager
def broken(machine, name):
    machine.broken.add(name)
    yield
    machine.broken.remove(name)


@contextmanager
def an_admin_at_work(machine):
    """An admin's own command does not crash, and waits for a database that it can write."""
    was = machine.broken, machine.commits_until_crash
    machine.broken, machine.commits_until_crash = set(), None
    yield
    machine.broken, machine.commits_until_crash = was


def accept(machine, cause):
    with an_admin_at_work(machine), suppress(NotFoundError):
        if cause == "database":
            lost_database.accept(machine.runtime, "admin")
            return
        with alerting(machine.runtime) as outbox:
            losses.accept(outbox, cause, "admin")


def crash(machine, dice):
    machine.commits_until_crash = dice.randrange(12)
    yield


def reboot(machine, dice):
    machine.boot()
    yield


def wrong_clock(machine, dice):
    """Days fast from a boot, or stepped back an hour while running."""
    is_fast = dice.random() < 0.6
    for error in (timedelta(days=dice.uniform(1, 100)) if is_fast else -timedelta(hours=1), None):
        machine.clock_error = error or timedelta(0)
        machine.epoch += 1
        if is_fast:
            machine.boot()
        if error:
            yield


def broker_down(machine, dice):
    machine.broker.is_up = False
    for waiting in machine.broker.messages.values():
        waiting.clear()
    yield
    machine.broker.is_up = True


def part_down(name):
    def fault(machine, dice):
        with broken(machine, name):
            yield
        if name == "scheduler":
            machine.boot()

    fault.__name__ = f"{name}_down"
    return fault


def lost_record(machine, dice):
    """The database is deleted, mistyped, or replaced by a backup. Staff then enter it all again."""
    how = dice.choice(["deleted", "mistyped", "restored"])
    backup = machine.home / "backup.zip"
    if how == "restored":
        with an_admin_at_work(machine):
            backup.unlink(missing_ok=True)
            backups.back_up(machine.runtime, backup)
        yield
        with an_admin_at_work(machine):
            backups.restore(machine.runtime, backup, "admin", replace=True)
    else:
        machine.close()
        if how == "deleted":
            machine.runtime.database.file.unlink()
        else:
            machine.settings["database_url"] = f"sqlite:///typo{machine.epoch}.db"
            machine.save_settings()
        machine.epoch += 1
        machine.broken.add("record")
        with an_admin_at_work(machine):
            machine.boot()
        yield
        machine.broken.remove("record")
    machine.epoch += 1
    machine.boot()
    accept(machine, "backup" if how == "restored" else "database")
    machine.must_enter_again = True


def settings_typo(machine, dice):
    with broken(machine, "settings"):
        machine.save_settings()
        machine.boot()
        yield
    machine.save_settings()
    machine.boot()


def mistyped_filter(machine, dice):
    people = machine.settings["contacts"][:2]
    for licensees in (["typo"], []):
        for contact in people:
            contact["licensees"] = licensees
        machine.save_settings()
        machine.boot()
        if licensees:
            yield


def renamed_contact(machine, dice):
    dice.choice(machine.settings["contacts"])["name"] = f"Contact {dice.getrandbits(32)}"
    machine.save_settings()
    machine.boot()
    yield


def terrain_gone(machine, dice):
    if dice.random() < 0.5:
        shutil.rmtree(machine.terrain_file.parent)
    else:
        machine.terrain_file.write_bytes(machine.terrain_file.read_bytes()[:20_000])
    yield
    w.write_flat_terrain(machine.terrain_file)


def key_deleted(machine, dice):
    (machine.home / KEY_FILE).unlink(missing_ok=True)
    yield
    machine.must_accept_key = True


def step_times_wiped(machine, dice):
    with an_admin_at_work(machine), machine.runtime.database.write() as transaction:
        transaction.connection.execute(sa.text("UPDATE clocks SET next_step_at = NULL"))
    yield


# The part that is down for each: the database read-only, its disk full, a frozen worker, and so on.
_PARTS = ("database", "disk", "events", "alerts", "scheduler", "mailbox", "email", "webhook")

FAULTS = [
    *[crash] * 4,
    reboot,
    wrong_clock,
    broker_down,
    *map(part_down, (*_PARTS, "engineer@example.com")),
    lost_record,
    settings_typo,
    mistyped_filter,
    renamed_contact,
    terrain_gone,
    key_deleted,
    step_times_wiped,
]
