"""The page that lists our stations against the boundary limit."""

from __future__ import annotations

from typing import Literal

from fastapi import APIRouter, Response

from remedyclock.planning.boundary import stored_page
from remedyclock.web.console.request import Viewer

router = APIRouter()

_PAGE_SIZE = 50

Shown = Literal["binding", "over", "unknown", "within"]


@router.get("/boundary")
def boundary(console: Viewer, show: Shown | None = None, cursor: str | None = None) -> Response:
    if show == "binding":
        page = stored_page(console.runtime, None, True, _PAGE_SIZE, cursor)
    else:
        page = stored_page(console.runtime, show, None, _PAGE_SIZE, cursor)
    return console.page("boundary/list.html", page=page, show=show)
