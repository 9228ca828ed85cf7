"""What restoring an older backup would undo: clocks that are lost, and access that was revoked."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from sqlalchemy.exc import DBAPIError

from models import subjects
from models.accounts import credentials, users
from models.accounts.roles import Role
from models.audit.checkpoints import has_entry
from models.database import Transaction
from models.errors import InputError
from models.tables import clocks as clocks_table
from models.tables import credentials as credentials_table
from models.tables import users as users_table
from rules.wording import count
from worker.alerts.outbox import Outbox
from worker.monitoring import losses, lost_database, snapshot
from worker.monitoring.losses import Loss
from worker.monitoring.snapshot import AccessChange, SeenClock, Snapshot
from worker.runtime.process import Runtime

_MOST_LISTED = 1_000


class Stock(NamedTuple):
    """What was known just before a restore."""

    clocks: list[SeenClock]
    access_changes: list[AccessChange]
    password_hashes: dict[str, str]


def take_stock(runtime: Runtime) -> Stock:
    """From the database if it can be read, and from the snapshots of one that is gone."""
    home = runtime.settings.home
    snapshots = list(lost_database.saved_snapshots(home).values())
    password_hashes = {}
    with suppress(DBAPIError, InputError):
        runtime.database.migrate()
        with runtime.database.read() as connection:
            current = snapshot.take(connection, runtime.now(), previous=None)
            # A snapshot lists only the most pressing, and here every one counts.
            query = clocks_table.select().where(
                clocks_table.c.running | clocks_table.c.status.is_(None)
            )
            running = [SeenClock.from_row(row) for row in connection.execute(query)]
            password_hashes = {
                user.name: user.password_hash for user in connection.execute(users_table.select())
            }
            snapshots = list(lost_database.find_evidence(connection, home).values())
        snapshots.append(current.model_copy(update={"clocks": running}))
    known = lost_database.combine(snapshots or [Snapshot(at=runtime.now())])
    return Stock(known.clocks, known.access_changes, password_hashes)


def account_for(outbox: Outbox, before: Stock, actor: str) -> Loss:
    """Call it on the restored database. It revokes again, and announces what is lost."""
    transaction = outbox.transaction
    lost = sorted(_lost_clocks(transaction, before.clocks), key=lambda clock: clock.due_at)
    summary = "A backup was restored, so whatever was recorded after it is gone."
    lines = []
    if lost:
        summary = f"A backup was restored, which LOST {count(len(lost), 'running clock')}."
        lines.append("Record these again, or what made them run until this deadline:")
        listed = Snapshot(at=transaction.now, running=len(lost), clocks=lost[:_MOST_LISTED])
        lines += listed.describe_clocks(transaction.now, outbox.settings.zone)

    # Sign-ins cannot be told from those that have ended since, so all of them end.
    transaction.connection.execute(credentials_table.delete().filter_by(kind="session"))
    for change in before.access_changes:
        if not has_entry(transaction.connection, change.seq, change.hash):
            lines += _apply_again(transaction, change, before.password_hashes, actor)

    loss = Loss(cause="backup", summary=summary, lines=list(dict.fromkeys(lines)))
    losses.record(outbox, loss, announce=True)
    return loss


def _lost_clocks(transaction: Transaction, before: list[SeenClock]) -> Iterator[SeenClock]:
    """Those that the backup does not have, or has as ended or as due later."""
    wanted = [clock.subject for clock in before]
    rows = transaction.select_in(clocks_table.select(), clocks_table.c.subject, wanted)
    restored = {row.subject: row for row in rows}
    for clock in before:
        row = restored.get(clock.subject)
        if row and row.status is None:
            # It is in the backup, and waits for its first decision.
            continue
        if row is None or not row.running or row.due_at > clock.due_at:
            yield clock


def _apply_again(
    transaction: Transaction, change: AccessChange, password_hashes: dict[str, str], actor: str
) -> Iterator[str]:
    _, name = subjects.split(change.subject)
    if change.kind == "token.revoked":
        # A token that was made after the revocation only shares its name.
        tokens = credentials.issued(transaction.connection, "token")
        if any(token.name == name and token.created_at <= change.at for token in tokens):
            credentials.revoke_token(transaction, name, actor)
            yield f"The token {name} stays revoked."
    elif change.kind.startswith("calendar."):
        credentials.withdraw(transaction, "calendar", name)
    elif any(user.name == name for user in users.everyone(transaction.connection)):
        yield from _change_user_again(transaction, name, change, password_hashes.get(name), actor)


def _change_user_again(
    transaction: Transaction, name: str, change: AccessChange, password_hash: str | None, actor: str
) -> Iterator[str]:
    if "role" in change.data:
        users.change(transaction, name, actor, role=Role(change.data["role"]))
        yield f"The user {name} keeps the role that they were given since."
    if change.data.get("disabled"):
        users.change(transaction, name, actor, disabled=True)
        yield f"The user {name} stays disabled."
    if "password" not in change.data:
        return
    if password_hash:
        users.change(transaction, name, actor, password_hash=password_hash)
    else:
        users.change(transaction, name, actor, disabled=True)
        yield f"The user {name} is disabled, because their newer password is lost."
