"""Rendering templates."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime
from http import HTTPStatus
from typing import Any
from urllib.parse import urlencode

import jinja2
from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from models.audit.sentences import describe
from models.times import iso
from remedyclock import presentation
from rules import wording
from worker.alerts.links import page_path
from worker.runtime.process import Runtime


def link(path: str, query: Mapping[str, object] | None = None, /, **more: object) -> str:
    given = {
        name: value for name, value in {**(query or {}), **more}.items() if value not in (None, "")
    }
    return f"{path}?{urlencode(given)}" if given else path


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.globals |= {
    "link": link,
    "page_path": page_path,
    "presentation": presentation,
    "wording": wording,
}
_TEMPLATES.filters["iso"] = iso


@jinja2.pass_context
def _when(context: jinja2.runtime.Context, moment: datetime) -> str:
    return wording.when(moment, context["zone"])


_TEMPLATES.filters |= {"when": _when, "sentence": describe}


def render(runtime: Runtime, template: str, status: int = 200, **context: Any) -> Response:
    page = _TEMPLATES.get_template(template).render(
        {"zone": runtime.zone, "now": runtime.now(), "visit": None, **context}
    )
    return HTMLResponse(page, status)


def error_page(request: Request, status: int, detail: str) -> Response:
    if status == HTTPStatus.UNAUTHORIZED:
        wanted = request.scope["raw_path"].decode("latin-1") + (
            f"?{request.url.query}" if request.url.query else ""
        )
        return RedirectResponse(
            link("/signin", next=wanted if request.method == "GET" and wanted != "/" else None), 303
        )
    return render(
        request.app.state.runtime,
        "message.html",
        status,
        title=HTTPStatus(status).phrase,
        text=detail,
    )


def local_path(path: str | None) -> str | None:
    """Only a path on this site, so that a crafted link cannot send a user elsewhere."""
    safe = (
        path
        and path.isprintable()
        and path.startswith("/")
        and path[1:2] != "/"
        and "\\" not in path
    )
    return path if safe else None
