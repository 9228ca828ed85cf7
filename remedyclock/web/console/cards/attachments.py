"""Files kept with a clock or an agreement, and those that came in a case's mail."""

from __future__ import annotations

from typing import Any

from fastapi import APIRouter, Response

from models import attachments, subjects
from models.attachments import Upload
from models.errors import InputError
from remedyclock.casework import agreements, mail_review
from remedyclock.evidence.casefile import CaseFile
from remedyclock.web.console.rendering import local_path
from remedyclock.web.console.request import ConsoleRequest, Staff, Viewer, done
from remedyclock.web.context import download_file
from remedyclock.web.problems import status_of

router = APIRouter()

_PAGE_SIZE = 25


def context(console: ConsoleRequest, case: CaseFile) -> dict[str, Any]:
    runtime = console.runtime
    with runtime.database.read() as connection:
        attached = attachments.of_clock(connection, case.clock.subject)
    return {
        "attached": attached,
        "in_mail": mail_review.files_of(runtime, case.clock.subject),
        "agreements": agreements.among(runtime, case.stored),
    }


@router.get("/agreements")
def list_agreements(console: Viewer, q: str = "", page: int = 1) -> Response:
    page = max(page, 1)
    found = agreements.find(console.runtime, q)
    shown = found[(page - 1) * _PAGE_SIZE : page * _PAGE_SIZE]
    return console.page(
        "network/agreements.html",
        q=q,
        page=page,
        agreements=agreements.among(console.runtime, shown),
        has_more=len(found) > page * _PAGE_SIZE,
    )


@router.post("/attachments")
def add_attachment(console: Staff) -> Response:
    subject = console.typed("subject")
    try:
        upload = Upload(*console.upload("file"), console.typed("description"))
        attachments.attach(console.runtime.database, subject, upload, console.user.name)
    except InputError as error:
        return console.page(
            "attachments/attach.html",
            status_of(error),
            problems=error.problems,
            subject=subject,
            title=" ".join(subjects.split(subject)),
            back=_back(console),
        )
    return done(_back(console), "attached")


@router.get("/attachments/{attachment_id}")
def download_attachment(console: Viewer, attachment_id: int) -> Response:
    with console.runtime.database.read() as connection:
        attachment = attachments.get(connection, attachment_id)
        return download_file(attachment.name, attachments.read(connection, attachment))


@router.post("/attachments/{attachment_id}/remove")
def remove_attachment(console: Staff, attachment_id: int) -> Response:
    attachments.remove(console.runtime.database, attachment_id, console.user.name)
    return done(_back(console), "removed")


@router.get("/mail/{message}/files/{number}")
def download_mail_attachment(console: Viewer, message: str, number: int) -> Response:
    return download_file(*mail_review.read_file(console.runtime, message, number))


def _back(console: ConsoleRequest) -> str:
    return local_path(console.typed("back")) or "/"
