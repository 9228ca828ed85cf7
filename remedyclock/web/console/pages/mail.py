"""Notices that came by mail: confirming what the text suggests, or dismissing it."""

from __future__ import annotations

import hashlib

from fastapi import APIRouter, Response

from models import subjects
from remedyclock.casework import mail_review
from remedyclock.web.console.request import Staff, Viewer, done
from worker.alerts.links import page_path
from worker.intake.mailbox.message import file_extension
from worker.intake.mailbox.suggestions import Suggestions

router = APIRouter()


@router.get("/mail/{sha256}")
def download_original(console: Viewer, sha256: str) -> Response:
    raw = mail_review.original(console.runtime, sha256)
    name = f"{hashlib.sha256(raw).hexdigest()[:16]}.{file_extension(raw)}"
    # As plain bytes, so that no browser shows a stranger's mail as a page of ours.
    headers = {"content-disposition": f'attachment; filename="{name}"'}
    return Response(raw, media_type="application/octet-stream", headers=headers)


@router.post("/mail/received")
def move_receipt_back(console: Staff) -> Response:
    notice = console.typed("notice")
    received = console.typed("received")
    mail_review.confirm(console.runtime, notice, Suggestions(), console.user.name, received)
    return done(page_path(subjects.key("case", notice)), "recorded")


@router.post("/mail/dismiss")
def dismiss(console: Staff) -> Response:
    notice = console.typed("notice")
    mail_review.dismiss(console.runtime, notice, console.typed("why"), console.user.name)
    return done(page_path(subjects.key("case", notice)), "recorded")
