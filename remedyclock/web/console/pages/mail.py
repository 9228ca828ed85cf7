"""Notices that came by mail: confirming what the text suggests, or dismissing it."""

from __future__ import annotations

from fastapi import APIRouter, Response

from models import subjects
from remedyclock import mail_review
from remedyclock.web.console.request import Staff, Viewer, done
from remedyclock.web.context import download
from worker.alerts.links import page_path

router = APIRouter()


@router.get("/mail/{sha256}")
def download_original(visit: Viewer, sha256: str) -> Response:
    return download(sha256[:16], "eml", [mail_review.original(visit.runtime, sha256)])


@router.post("/mail/dismiss")
def dismiss(visit: Staff) -> Response:
    notice = visit.typed("notice")
    mail_review.dismiss(visit.runtime, notice, visit.typed("why"), visit.user.name)
    return done(page_path(subjects.key("case", notice)), "recorded")
