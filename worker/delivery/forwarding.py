"""Passing on the alerts that wait for a contact who has been renamed or removed."""

from __future__ import annotations

import hashlib

import sqlalchemy as sa
from pydantic import SecretStr

from models import state
from models.database import Row, Transaction
from models.settings.contacts import Destination
from models.tables import deliveries
from worker.alerts.outbox import DELIVERIES, SYSTEM, Outbox, alerting, cancel_delivery
from worker.runtime.process import Runtime

# A hash of each destination's address, by name. A new name with an old address is a renaming.
_ADDRESSES = "addresses"


def forward_orphaned_alerts(runtime: Runtime) -> None:
    """Each keeps its id, in case it was accepted just before a crash."""
    configured = runtime.settings.destinations
    if not configured:
        return
    addresses = {name: _address_hash(each) for name, each in configured.items()}
    name_by_address = {address: name for name, address in addresses.items()}
    with alerting(runtime) as outbox:
        transaction = outbox.transaction
        previous = state.get(transaction.connection, _ADDRESSES).value or {}
        state.put(transaction, _ADDRESSES, addresses)
        for old_name, address in previous.items():
            if old_name not in configured and address in name_by_address:
                _rename(transaction, old_name, name_by_address[address])
        orphaned = DELIVERIES.where(
            deliveries.c.status == "pending", deliveries.c.destination.not_in(configured)
        )
        for delivery in transaction.connection.execute(orphaned).all():
            _forward(outbox, delivery)


def _rename(transaction: Transaction, old_name: str, new_name: str) -> None:
    """What it was sent goes with it too, so that nothing is sent again under another id."""
    existing = deliveries.alias()
    has_it = sa.select(existing.c.alert).where(existing.c.destination == new_name)
    movable = deliveries.update().where(
        deliveries.c.destination == old_name, deliveries.c.alert.not_in(has_it)
    )
    transaction.connection.execute(movable.values(destination=new_name))
    entry = {"destination": new_name, "instead_of": old_name}
    transaction.audit.append("delivery.renamed", SYSTEM, None, entry)


def _forward(outbox: Outbox, delivery: Row) -> None:
    """To somebody in the first tier who has not got it. If they all have, it is dropped."""
    transaction = outbox.transaction
    others = sa.select(deliveries.c.destination).where(deliveries.c.alert == delivery.alert)
    has_it = set(transaction.connection.execute(others).scalars())
    candidates = _first_tier(outbox, like=delivery.destination)
    successor = next((name for name in candidates if name not in has_it), None)
    if successor is None:
        cancel_delivery(transaction, delivery, "the contact is no longer in the settings")
        return
    changes = {"destination": successor, "next_attempt_at": transaction.now}
    transaction.update(deliveries.c.id, {delivery.id: changes})
    entry = {
        "delivery": delivery.id,
        "type": delivery.type,
        "destination": successor,
        "instead_of": delivery.destination,
    }
    transaction.audit.append("delivery.forwarded", SYSTEM, delivery.subject, entry)
    outbox.waiting.add(successor)


def _first_tier(outbox: Outbox, like: str) -> list[str]:
    """Those on the same channel come first."""
    configured = outbox.settings.destinations
    names = outbox.recipients(1, about=())
    return sorted(names, key=lambda name: not like.endswith(f"({configured[name].channel})"))


def _address_hash(destination: Destination) -> str:
    address = getattr(destination.contact, destination.channel)
    if isinstance(address, SecretStr):
        address = address.get_secret_value()
    # Short, since a URL can be its own password, and this only has to tell a few apart.
    return hashlib.sha256(address.encode()).hexdigest()[:12]
