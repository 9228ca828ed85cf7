"""Notices that came by mail: confirming what the text suggests, or dismissing it."""

from __future__ import annotations

from fastapi import APIRouter, Response

from models import subjects
from remedyclock import mailbox
from remedyclock.web.console.visits import Staff, Viewer, done
from remedyclock.web.context import download
from worker.links import page_path

router = APIRouter()


@router.get("/mail/{sha256}")
def download_original(visit: Viewer, sha256: str) -> Response:
    return download(sha256[:16], "eml", [mailbox.original(visit.runtime, sha256)])


@router.post("/mail/dismiss")
def dismiss(visit: Staff) -> Response:
    notice = visit.typed("notice")
    mailbox.dismiss(visit.runtime, notice, visit.typed("why"), visit.user.name)
    return done(page_path(subjects.key("case", notice)), "recorded")
