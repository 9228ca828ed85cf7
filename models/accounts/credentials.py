"""The secrets that let somebody in: API tokens, sessions, calendar feeds and the set-up link."""

from __future__ import annotations

import hashlib
import secrets
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

import sqlalchemy as sa

from models import subjects
from models.accounts.roles import Role
from models.database import Row, Transaction
from models.errors import ConflictError, NotFoundError
from models.events.fields import check_name
from models.tables import credentials, users

Kind = Literal["token", "session", "calendar", "setup"]


class Principal(NamedTuple):
    """The user or token that a request comes from."""

    name: str
    role: Role


def issue(
    transaction: Transaction,
    kind: Kind,
    name: str,
    role: Role | None = None,
    lasts: timedelta | None = None,
) -> str:
    """Make a secret. It is long and random, so a fast hash of it is safe to store."""
    secret = f"rc_{secrets.token_urlsafe(32)}"
    _delete(transaction, credentials.c.expires_at < transaction.now)
    row = {
        "sha256": _digest(secret),
        "kind": kind,
        "name": name,
        "role": role,
        "created_at": transaction.now,
        "expires_at": transaction.now + lasts if lasts else None,
    }
    transaction.insert(credentials, [row])
    return secret


def identify(connection: sa.Connection, kind: Kind, secret: str, now: datetime) -> Principal | None:
    """Whose secret this is, if it is still good."""
    row = connection.execute(_HOLDER, {"sha256": _digest(secret), "kind": kind}).first()
    if row is None or (row.expires_at and row.expires_at <= now):
        return None
    # A token has a role of its own. A session or a feed has its user's, as that is today.
    if row.own_role:
        return Principal(row.name, Role(row.own_role))
    if row.role is None or row.disabled:
        return None
    return Principal(row.name, Role(row.role))


def withdraw(transaction: Transaction, kind: Kind, name: str) -> int:
    """End every secret of this kind under this name, and say how many there were."""
    return _delete(transaction, credentials.c.kind == kind, credentials.c.name == name)


def withdraw_secret(transaction: Transaction, secret: str) -> None:
    _delete(transaction, credentials.c.sha256 == _digest(secret))


def issued(connection: sa.Connection, kind: Kind) -> Sequence[Row]:
    """The name, role and time of each secret of this kind, by name."""
    query = (
        sa.select(credentials.c.name, credentials.c.role, credentials.c.created_at)
        .where(credentials.c.kind == kind)
        .order_by(credentials.c.name)
    )
    return connection.execute(query).all()


def create_token(transaction: Transaction, name: str, role: Role, actor: str) -> str:
    name = check_name(name)
    if any(row.name == name for row in issued(transaction.connection, "token")):
        raise ConflictError(f"a token named {name} exists; revoke it, or choose another name")
    transaction.audit.append("token.created", actor, subjects.key("token", name), {"role": role})
    return issue(transaction, "token", name, role)


def revoke_token(transaction: Transaction, name: str, actor: str) -> None:
    if not withdraw(transaction, "token", check_name(name)):
        raise NotFoundError(f"there is no token named {name}")
    transaction.audit.append("token.revoked", actor, subjects.key("token", name), {})


def _delete(transaction: Transaction, *conditions: sa.ColumnElement[bool]) -> int:
    return transaction.connection.execute(credentials.delete().where(*conditions)).rowcount


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


# Built once, since every request runs it.
_HOLDER = (
    sa.select(
        credentials.c.name,
        credentials.c.role.label("own_role"),
        credentials.c.expires_at,
        users.c.role,
        users.c.disabled,
    )
    .outerjoin(users, users.c.name == credentials.c.name)
    .where(
        credentials.c.sha256 == sa.bindparam("sha256"), credentials.c.kind == sa.bindparam("kind")
    )
)
