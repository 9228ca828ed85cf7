"""Things that the service had and has lost.

Each is alerted once, and is a trouble until it comes back or an admin accepts that it will not.
The service meanwhile goes on with what it has.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import Literal, get_args

import sqlalchemy as sa
from pydantic import BaseModel

from models import state
from models.database import Transaction
from models.errors import NotFoundError
from models.tables import state as state_table
from worker.alerts.outbox import SYSTEM, Alert, Outbox, Priority, alerting
from worker.alerts.payloads import ServicePayload
from worker.runtime.process import Runtime

Cause = Literal["database", "backup", "key", "secrets", "settings", "terrain"]


class Loss(BaseModel, frozen=True):
    """`items` say exactly what is lost, so that accepting this loss does not accept the next."""

    cause: Cause
    summary: str
    lines: list[str] = []
    items: list[str] = []

    @property
    def how_to_accept(self) -> str:
        command = f"runs `remedyclock accept {self.cause}` on the server"
        if self.cause == "database":
            return f"To accept it, an admin {command}."
        return f"To accept it, an admin opens Doctor in the console, or {command}."


def report(runtime: Runtime, loss: Loss) -> None:
    """Call it as often as the loss is seen. Only the first call alerts."""
    with runtime.database.read() as connection:
        if find(connection, loss.cause) == loss:
            return
    with alerting(runtime) as outbox:
        is_new = find(outbox.transaction.connection, loss.cause) is None
        record(outbox, loss, announce=is_new)


def record(outbox: Outbox, loss: Loss, *, announce: bool) -> None:
    transaction = outbox.transaction
    if find(transaction.connection, loss.cause) != loss:
        transaction.audit.append("loss.noticed", SYSTEM, None, loss.model_dump())
    state.put(transaction, f"loss:{loss.cause}", loss.model_dump())
    if announce:
        _alert(outbox, loss.cause, "failing", loss.summary, [*loss.lines, loss.how_to_accept])


def end(runtime: Runtime, cause: Cause, summary: str) -> None:
    """Call it as often as all is well. It alerts only if there was a loss."""
    with runtime.database.read() as connection:
        if find(connection, cause) is None:
            return
    with alerting(runtime) as outbox:
        if find(outbox.transaction.connection, cause):
            forget(outbox, cause)
            entry = {"cause": cause, "summary": summary}
            outbox.transaction.audit.append("loss.ended", SYSTEM, None, entry)
            _alert(outbox, cause, "recovered", summary, [])


def accept(outbox: Outbox, cause: Cause, actor: str) -> Loss:
    transaction = outbox.transaction
    loss = find(transaction.connection, cause)
    if loss is None:
        raise NotFoundError(f"there is nothing to accept about the {cause}")
    forget(outbox, cause)
    state.put(transaction, f"accepted:{cause}", loss.items)
    transaction.audit.append("loss.accepted", actor, None, loss.model_dump())
    _alert(outbox, cause, "recovered", f"Accepted by {actor}: {loss.summary}", [])
    return loss


def forget(outbox: Outbox, cause: Cause) -> None:
    state.put(outbox.transaction, f"loss:{cause}", None)


def find(connection: sa.Connection, cause: Cause) -> Loss | None:
    stored = state.get(connection, f"loss:{cause}").value
    return Loss(**stored) if stored else None


def unaccepted(connection: sa.Connection) -> list[Loss]:
    keys = [f"loss:{cause}" for cause in get_args(Cause)]
    query = sa.select(state_table.c.value).where(state_table.c.key.in_(keys))
    stored = connection.execute(query.order_by(state_table.c.key)).scalars()
    return [Loss(**each) for each in stored if each]


def accepted_items(connection: sa.Connection, cause: Cause) -> Collection[str]:
    """Those of the last loss that was accepted."""
    return state.get(connection, f"accepted:{cause}").value or ()


def withdraw_acceptance(transaction: Transaction, cause: Cause) -> None:
    state.put(transaction, f"accepted:{cause}", None)


def _alert(outbox: Outbox, cause: Cause, occasion: str, summary: str, lines: list[str]) -> None:
    group = "terrain" if cause == "terrain" else "service"
    # When clocks themselves are lost, nobody can tell whose they were, so everybody hears.
    everybody = list(outbox.settings.destinations) if cause in ("database", "backup") else None
    alert = Alert(
        type=f"{group}.{occasion}",
        headline=summary.removesuffix("."),
        payload=ServicePayload(cause=cause, lines=lines),
        priority=Priority.DEADLINE if occasion == "failing" else Priority.UPDATE,
        to=everybody,
    )
    outbox.add(alert)
