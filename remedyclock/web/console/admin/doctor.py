"""`doctor` as a page, on which an admin can also accept a loss."""

from __future__ import annotations

from fastapi import APIRouter, HTTPException, Response

from models.errors import NotFoundError
from remedyclock.service.accepting import accept_loss
from remedyclock.web.console.request import Admin, ConsoleRequest, done
from worker.monitoring import losses
from worker.monitoring.losses import Loss

router = APIRouter()

_WORST_FIRST = ("fault", "warning", "ok")


@router.get("/doctor")
def doctor(console: Admin) -> Response:
    return _page(console)


@router.post("/doctor/test")
def test_every_contact(console: Admin) -> Response:
    return _page(console, tester=console.user.name)


@router.post("/doctor/accept")
def accept(console: Admin) -> Response:
    cause = console.typed("cause")
    # The accounts are part of what was lost, so being an admin of this database proves nothing.
    if cause == "database":
        raise HTTPException(403, "A lost database is accepted only on the server's command line.")
    for loss in _unaccepted(console):
        if loss.cause == cause:
            accept_loss(console.runtime, loss.cause, console.user.name)
            return done("/doctor", "accepted")
    raise NotFoundError("there is no such loss to accept")


def _unaccepted(console: ConsoleRequest) -> list[Loss]:
    with console.runtime.database.read() as connection:
        return losses.unaccepted(connection)


def _page(console: ConsoleRequest, tester: str | None = None) -> Response:
    from remedyclock.service.doctor import examine

    checks = list(examine(console.runtime, tester))
    checks.sort(key=lambda check: _WORST_FIRST.index(check.result))
    # The checks list the troubles, so the banner would say them twice.
    return console.page(
        "admin/doctor.html", checks=checks, losses=_unaccepted(console), troubles=[]
    )
