"""What every route can ask for."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Annotated

from fastapi import Depends, Request
from fastapi.responses import StreamingResponse

from worker.runtime.process import Runtime


async def _runtime(request: Request) -> Runtime:
    runtime: Runtime = request.app.state.runtime
    return runtime


Service = Annotated[Runtime, Depends(_runtime)]

_MEDIA_TYPES = {
    "csv": "text/csv",
    "eml": "application/octet-stream",
    "json": "application/json",
    "jsonl": "application/jsonl",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "zip": "application/zip",
}


def download(name: str, extension: str, chunks: Iterable[str | bytes]) -> StreamingResponse:
    safe_name = re.sub(r"[^A-Za-z0-9._-]", "_", name)
    headers = {"content-disposition": f'attachment; filename="{safe_name}.{extension}"'}
    return StreamingResponse(chunks, media_type=_MEDIA_TYPES[extension], headers=headers)
