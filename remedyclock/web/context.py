"""What the API's and the console's routes share: the runtime, and downloads."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import Depends, Request, Response
from fastapi.responses import StreamingResponse

from worker.runtime.process import Runtime


async def _runtime(request: Request) -> Runtime:
    runtime: Runtime = request.app.state.runtime
    return runtime


Service = Annotated[Runtime, Depends(_runtime)]

_MEDIA_TYPES = {
    "bin": "application/octet-stream",
    "csv": "text/csv",
    "eml": "application/octet-stream",
    "json": "application/json",
    "jsonl": "application/jsonl",
    "pdf": "application/pdf",
    "txt": "text/plain",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "zip": "application/zip",
}


def download(name: str, extension: str, chunks: Iterable[str | bytes]) -> StreamingResponse:
    """An answer that the browser saves as a file."""
    safe_name = re.sub(r"[^A-Za-z0-9._-]", "_", name)
    headers = {"content-disposition": f'attachment; filename="{safe_name}.{extension}"'}
    return StreamingResponse(chunks, media_type=_MEDIA_TYPES[extension], headers=headers)


def download_file(name: str, data: bytes, extension: str = "bin") -> Response:
    """A download with a name in any alphabet.

    Somebody else's file goes as plain bytes, so that no browser shows it as a page of ours.
    """
    # By RFC 6266: the true name, after a plain one for programs that know no better.
    plain = re.sub(r"[^A-Za-z0-9._ -]", "_", name)
    disposition = f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"
    headers = {"content-disposition": disposition}
    return Response(data, media_type=_MEDIA_TYPES[extension], headers=headers)


def downloads(description: str, *extensions: str) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI `responses` of a route that answers with a download in one of these formats."""
    file = {"schema": {"type": "string", "format": "binary"}}
    content = {_MEDIA_TYPES[extension]: file for extension in extensions}
    return {200: {"description": description, "content": content}}
