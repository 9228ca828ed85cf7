"""The acknowledge link in a mail. Scanners open links before people do, so only a POST acts."""

from __future__ import annotations

from fastapi import APIRouter, HTTPException, Response

from models import clocks
from models.clocks import Clock
from remedyclock.web.console.pages.signin import PublicForm
from remedyclock.web.console.rendering import render
from remedyclock.web.console.request import text_of
from remedyclock.web.context import Service
from worker.alerts.acknowledging import acknowledge
from worker.alerts.links import AckLink
from worker.runtime.process import Runtime

router = APIRouter()


@router.get("/ack/{token}")
def show_ack_link(runtime: Service, token: str) -> Response:
    ack_link, clock = _open(runtime, token)
    return render(
        runtime, "clocks/ack_link.html", clock=clock, recipient=ack_link.recipient, accepted=False
    )


@router.post("/ack/{token}")
def accept_ack_link(runtime: Service, token: str, form: PublicForm) -> Response:
    ack_link, _ = _open(runtime, token)
    actor = f"{ack_link.recipient} (mail link)"
    clock = acknowledge(runtime, ack_link.subject, actor, text_of(form, "note"), ack_link.due_at)
    return render(
        runtime, "clocks/ack_link.html", clock=clock, recipient=ack_link.recipient, accepted=True
    )


def _open(runtime: Runtime, token: str) -> tuple[AckLink, Clock]:
    """The link and its clock, while the link's contact and deadline are both unchanged."""
    ack_link = AckLink.read(token, runtime.signer, runtime.now())
    if ack_link is None or not any(map(ack_link.belongs_to, runtime.settings.contacts)):
        raise HTTPException(
            404, "This link has expired, or is not complete. Sign in to acknowledge."
        )
    with runtime.database.read() as connection:
        clock = clocks.get(connection, ack_link.subject, runtime.now())
    if not clock.verdict.running:
        raise HTTPException(410, "This clock has stopped, so there is nothing to acknowledge.")
    if clock.verdict.due_at != ack_link.due_at:
        raise HTTPException(
            409, "The deadline has changed since this mail. Use the newest one, or sign in."
        )
    return ack_link, clock
