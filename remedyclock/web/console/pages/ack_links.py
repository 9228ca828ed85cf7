"""The acknowledge link in a mail. Scanners open links before people do, so only a POST acts."""

from __future__ import annotations

from fastapi import APIRouter, HTTPException, Response

from models import clocks
from models.clocks import Clock
from remedyclock.web.console.pages.signin import PublicForm
from remedyclock.web.console.rendering import render
from remedyclock.web.console.request import text_of
from remedyclock.web.context import Service
from worker.alerts.escalation import acknowledge
from worker.alerts.links import Invitation
from worker.runtime.process import Runtime

router = APIRouter()


@router.get("/ack/{token}")
def show_invitation(runtime: Service, token: str) -> Response:
    invitation, clock = _open(runtime, token)
    return render(
        runtime, "ack_link.html", clock=clock, recipient=invitation.recipient, accepted=False
    )


@router.post("/ack/{token}")
def accept_invitation(runtime: Service, token: str, form: PublicForm) -> Response:
    invitation, _ = _open(runtime, token)
    actor = f"{invitation.recipient} (mail link)"
    clock = acknowledge(
        runtime, invitation.subject, actor, text_of(form, "note"), invitation.due_at
    )
    return render(
        runtime, "ack_link.html", clock=clock, recipient=invitation.recipient, accepted=True
    )


def _open(runtime: Runtime, token: str) -> tuple[Invitation, Clock]:
    invitation = Invitation.read(token, runtime.signer, runtime.now())
    contacts = {contact.name for contact in runtime.settings.contacts}
    if invitation is None or invitation.recipient not in contacts:
        raise HTTPException(
            404, "This link has expired, or is not complete. Sign in to acknowledge."
        )
    with runtime.database.read() as connection:
        clock = clocks.get(connection, invitation.subject, runtime.now())
    if not clock.verdict.running:
        raise HTTPException(410, "This clock has stopped, so there is nothing to acknowledge.")
    if clock.verdict.due_at != invitation.due_at:
        raise HTTPException(
            409, "The deadline has changed since this mail. Use the newest one, or sign in."
        )
    return invitation, clock
