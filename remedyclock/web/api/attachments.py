"""Files kept with a clock or an agreement, and those that came in a case's mail."""

from __future__ import annotations

from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Depends, Path, Query, Request, Response
from pydantic import BaseModel, Field
from starlette.datastructures import UploadFile

from models import attachments, subjects
from models.attachments import Attachment, Upload
from models.errors import InputError, Problem
from remedyclock.casework import mail_review
from remedyclock.casework.mail_review import MailAttachment
from remedyclock.web.api.auth import Staff
from remedyclock.web.context import Service, download_file, downloads

router = APIRouter(tags=["attachments"])

_FORM = {
    "type": "object",
    "required": ["file"],
    "properties": {
        "file": {"type": "string", "format": "binary", "description": "Up to 25 MB."},
        "description": {"type": "string", "description": "What it is, in one line."},
    },
}
_TAKES_FILE = {
    "requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _FORM}}}
}
_GIVES_FILE = downloads("The file, exactly as it was given.", "bin")


class AttachmentList(BaseModel):
    """The files of one clock or agreement."""

    attachments: list[Attachment] = Field(description="Those that were attached, oldest first.")
    in_mail: list[MailAttachment] = Field(description="Those that came in a case's mail.")


def _subject(
    case: Annotated[str | None, Query(description="A notice's name.")] = None,
    request: Annotated[str | None, Query(description="An information request's name.")] = None,
    complaint: Annotated[str | None, Query(description="A complaint's name.")] = None,
    agreement: Annotated[str | None, Query(description="The `id` of an agreement's event.")] = None,
) -> str:
    names = {"case": case, "request": request, "complaint": complaint, "agreement": agreement}
    given = [subjects.key(kind, name) for kind, name in names.items() if name]
    if len(given) != 1:
        raise InputError("give exactly one of case, request, complaint and agreement")
    return given[0]


async def _upload(request: Request) -> AsyncIterator[Upload]:
    """Read here, since FastAPI would read a stranger's whole upload before asking for a token."""
    async with request.form(max_files=1, max_fields=1) as form:
        file = form.get("file")
        if not isinstance(file, UploadFile) or not file.filename:
            raise InputError(Problem("send it as multipart/form-data, with its name", "file"))
        if unknown := form.keys() - {"file", "description"}:
            raise InputError(Problem("unknown field", min(unknown)))
        yield Upload(file.filename, await file.read(), str(form.get("description", "")))


Subject = Annotated[str, Depends(_subject)]
Id = Annotated[int, Path(alias="id", description="The attachment's `id`.")]


@router.get("/attachments")
def list_attachments(runtime: Service, subject: Subject) -> AttachmentList:
    """List the files of one clock or agreement. Give exactly one of the four parameters."""
    with runtime.database.read() as connection:
        attached = attachments.of_subject(connection, subject)
    return AttachmentList(attachments=attached, in_mail=mail_review.files_of(runtime, subject))


@router.post("/attachments", status_code=201, openapi_extra=_TAKES_FILE)
def add_attachment(
    runtime: Service, actor: Staff, subject: Subject, upload: Annotated[Upload, Depends(_upload)]
) -> Attachment:
    """Attach a file to one clock or agreement. Sending it again attaches it once."""
    return attachments.attach(runtime.database, subject, upload, actor)


@router.get("/attachments/{id}", response_class=Response, responses=_GIVES_FILE)
def download_attachment(runtime: Service, attachment_id: Id) -> Response:
    """Download a file. It is refused with 409 if the stored copy no longer matches its hash."""
    with runtime.database.read() as connection:
        attachment = attachments.get(connection, attachment_id)
        return download_file(attachment.name, attachments.read(connection, attachment))


@router.delete("/attachments/{id}", status_code=204)
def remove_attachment(runtime: Service, actor: Staff, attachment_id: Id) -> None:
    """Take a file off its list. The audit trail and the database keep it."""
    attachments.remove(runtime.database, attachment_id, actor)


@router.get("/mail/{message}/files/{number}", response_class=Response, responses=_GIVES_FILE)
def download_mail_attachment(
    runtime: Service,
    message: Annotated[str, Path(description="The `message` of a file in `in_mail`.")],
    number: Annotated[int, Path(description="Its `number`.")],
) -> Response:
    """Download a file that came in a mail. Nothing has checked it for malware."""
    return download_file(*mail_review.read_file(runtime, message, number))
