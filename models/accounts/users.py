"""Console accounts and signing in."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta
from functools import cache

import sqlalchemy as sa
from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from models import limits, subjects
from models.accounts import credentials
from models.accounts.roles import Role
from models.database import Database, Row, Transaction
from models.errors import ConflictError, InputError, NotFoundError, Problem
from models.events.fields import check_name
from models.tables import signin_attempts, users

SHORTEST_PASSWORD = 12
LONGEST_PASSWORD = 1_000
SESSION = timedelta(hours=12)
THROTTLE_WINDOW = timedelta(minutes=15)
# A stranger who guesses at a name locks out their own address long before its owner.
_MOST_FAILURES = {("name", "address"): 5, ("address",): 30, ("name",): 50}

_HASHER = PasswordHasher()


class ThrottledError(InputError):
    """Too many sign-ins have failed lately."""


def hash_password(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        cause = f"must have {SHORTEST_PASSWORD} to {LONGEST_PASSWORD:,} characters"
        raise InputError(Problem(cause, "password"))
    return _HASHER.hash(password)


def everyone(connection: sa.Connection) -> Sequence[Row]:
    query = sa.select(users.c.name, users.c.role, users.c.disabled).order_by(users.c.name)
    return connection.execute(query).all()


def is_enabled(connection: sa.Connection, name: str) -> bool:
    user = _find(connection, name)
    return user is not None and not user.disabled


def add(transaction: Transaction, name: str, role: Role, password_hash: str, actor: str) -> None:
    name = check_name(name).lower()
    if _find(transaction.connection, name):
        raise ConflictError(Problem(f"a user named {name} exists", "name"))
    transaction.insert(users, [{"name": name, "role": role, "password_hash": password_hash}])
    transaction.audit.append("user.added", actor, subjects.key("user", name), {"role": role})


def change(transaction: Transaction, name: str, actor: str, **changes: Role | bool | str) -> None:
    """Set `role`, `disabled` or `password_hash`. The last two end sessions and calendar feeds."""
    name = check_name(name).lower()
    if not _find(transaction.connection, name):
        raise NotFoundError(f"there is no user named {name}")
    transaction.update(users.c.name, {name: changes})
    if changes.get("disabled") or "password_hash" in changes:
        # Whoever had the old password could have made either.
        credentials.withdraw(transaction, "session", name)
        credentials.withdraw(transaction, "calendar", name)
    audited = dict(changes)
    if audited.pop("password_hash", None):
        audited["password"] = "changed"  # noqa: S105
    transaction.audit.append("user.changed", actor, subjects.key("user", name), audited)


def sign_in(database: Database, name: str, password: str, address: str) -> str | None:
    """Start a session and return its secret, or None for a wrong name or password."""
    name = name.replace("\0", "").strip().lower()[: limits.NAME_LENGTH]
    attempt = {"name": name, "address": address}
    with database.write() as transaction:
        _throttle(transaction, attempt)
        user = _find(transaction.connection, name)
    # Hashing is slow, so it is done outside the write lock. The decoy makes an unknown name take
    # as long as a wrong password.
    password_hash = user.password_hash if user else _decoy_hash()
    matches = _matches(password_hash, password)
    with database.write() as transaction:
        # The password may have been reset, or the user disabled, during the hashing.
        user = _find(transaction.connection, name)
        if user is None or not matches or user.disabled or user.password_hash != password_hash:
            # An unknown name may be a password typed in the wrong box, so it is not recorded.
            subject = subjects.key("user", name) if user else None
            transaction.audit.append("signin.failed", "anonymous", subject, {"address": address})
            return None
        transaction.connection.execute(signin_attempts.delete().filter_by(**attempt))
        transaction.audit.append(
            "signin.succeeded", name, subjects.key("user", name), {"address": address}
        )
        return credentials.issue(transaction, "session", name, lasts=SESSION)


def _throttle(transaction: Transaction, attempt: dict[str, str]) -> None:
    """Count the attempt before its password is checked, so that parallel guesses gain nothing."""
    connection = transaction.connection
    too_old = signin_attempts.c.at < transaction.now - THROTTLE_WINDOW
    connection.execute(signin_attempts.delete().where(too_old))
    count = sa.select(sa.func.count()).select_from(signin_attempts)
    for columns, most in _MOST_FAILURES.items():
        alike = {column: attempt[column] for column in columns}
        failures = connection.execute(count.filter_by(**alike)).scalar_one()
        if failures >= most:
            raise ThrottledError("Too many sign-ins have failed. Try again in 15 minutes.")
    transaction.insert(signin_attempts, [{**attempt, "at": transaction.now}])


def _find(connection: sa.Connection, name: str) -> Row | None:
    return connection.execute(users.select().where(users.c.name == name)).first()


def _matches(password_hash: str, password: str) -> bool:
    try:
        return _HASHER.verify(password_hash, password[: LONGEST_PASSWORD + 1])
    except VerificationError:
        return False


@cache
def _decoy_hash() -> str:
    return _HASHER.hash("nobody has this account")
