"""`doctor` as a page, on which an admin can also accept a loss."""

from __future__ import annotations

from fastapi import APIRouter, HTTPException, Response

from models.errors import NotFoundError
from remedyclock.service.accepting import accept_loss
from remedyclock.service.doctor import examine
from remedyclock.web.console.request import Admin, ConsoleRequest, done
from worker.monitoring import losses
from worker.monitoring.losses import Loss

router = APIRouter()

_WORST_FIRST = ("fault", "warning", "ok")


@router.get("/doctor")
def doctor(visit: Admin) -> Response:
    return _page(visit)


@router.post("/doctor/test")
def test_every_contact(visit: Admin) -> Response:
    return _page(visit, tester=visit.user.name)


@router.post("/doctor/accept")
def accept(visit: Admin) -> Response:
    cause = visit.typed("cause")
    # The accounts are part of what was lost, so being an admin of this database proves nothing.
    if cause == "database":
        raise HTTPException(403, "A lost database is accepted only on the server's command line.")
    for loss in _unaccepted(visit):
        if loss.cause == cause:
            accept_loss(visit.runtime, loss.cause, visit.user.name)
            return done("/doctor", "accepted")
    raise NotFoundError("there is no such loss to accept")


def _unaccepted(visit: ConsoleRequest) -> list[Loss]:
    with visit.runtime.database.read() as connection:
        return losses.unaccepted(connection)


def _page(visit: ConsoleRequest, tester: str | None = None) -> Response:
    checks = list(examine(visit.runtime, tester))
    checks.sort(key=lambda check: _WORST_FIRST.index(check.result))
    # The checks list the troubles, so the banner would say them twice.
    return visit.page("admin/doctor.html", checks=checks, losses=_unaccepted(visit), troubles=[])
