"""Accepting a loss, from the command line or the console."""

from __future__ import annotations

from worker.alerts.outbox import alerting
from worker.monitoring import losses, lost_database
from worker.monitoring.losses import Loss
from worker.runtime.process import Runtime


def accept_loss(runtime: Runtime, cause: losses.Cause, actor: str) -> Loss:
    if cause == "database":
        return lost_database.accept(runtime, actor)
    with alerting(runtime) as outbox:
        return losses.accept(outbox, cause, actor)
