"""Who may do what: API tokens, users, their sessions and their calendar feeds."""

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

Kind = Literal["token", "session", "calendar"]


class Principal(NamedTuple):
    name: str
    role: Role


def issue(
    transaction: Transaction,
    kind: Kind,
    name: str,
    role: Role | None = None,
    lasts: timedelta | None = None,
) -> str:
    """A new secret. It is random and long, so a fast hash is enough to keep."""
    secret = f"rc_{secrets.token_urlsafe(32)}"
    transaction.connection.execute(
        credentials.delete().where(credentials.c.expires_at < transaction.now)
    )
    row = {"sha256": _digest(secret), "kind": kind, "name": name, "role": role}
    times = {"created_at": transaction.now, "expires_at": lasts and transaction.now + lasts}
    transaction.insert(credentials, [row | times])
    return secret


def identify(connection: sa.Connection, kind: Kind, secret: str, now: datetime) -> Principal | None:
    """A credential without a role of its own has its user's, while that user is enabled."""
    row = connection.execute(_HOLDER, {"sha256": _digest(secret), "kind": kind}).first()
    if row is None or (row.expires_at and row.expires_at <= now):
        return None
    if row.own_role:
        return Principal(row.name, Role(row.own_role))
    return Principal(row.name, Role(row.role)) if row.role and not row.disabled else None


def withdraw(transaction: Transaction, kind: Kind, name: str) -> int:
    which = (credentials.c.kind == kind) & (credentials.c.name == name)
    return transaction.connection.execute(credentials.delete().where(which)).rowcount


def withdraw_secret(transaction: Transaction, secret: str) -> None:
    transaction.connection.execute(
        credentials.delete().where(credentials.c.sha256 == _digest(secret))
    )


def issued(connection: sa.Connection, kind: Kind) -> Sequence[Row]:
    query = sa.select(credentials.c.name, credentials.c.role, credentials.c.created_at)
    return connection.execute(
        query.where(credentials.c.kind == kind).order_by(credentials.c.name)
    ).all()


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


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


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
