"""Rendering the console's templates, and building its links."""

from __future__ import annotations

import secrets
from collections.abc import Mapping
from datetime import datetime
from http import HTTPStatus
from typing import Any
from urllib.parse import urlencode

import jinja2
from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from models import limits
from models.audit.sentences import describe
from models.times import iso
from remedyclock import presentation
from rules import wording
from worker.alerts.links import page_path
from worker.runtime.process import Runtime


class AnsweredError(Exception):
    """Raised before a route runs, to answer with this response instead."""

    def __init__(self, response: Response) -> None:
        self.response = response


def link(path: str, query: Mapping[str, object] | None = None, /, **more: object) -> str:
    """The path with a query string, from which empty values are left out."""
    given = {}
    for name, value in {**(query or {}), **more}.items():
        if value not in (None, ""):
            given[name] = value
    if not given:
        return path
    return f"{path}?{urlencode(given)}"


def local_path(path: str | None) -> str | None:
    """The path if it is on this site, so that a crafted link cannot send a user elsewhere."""
    if not path or not path.startswith("/") or not path.isprintable():
        return None
    # Browsers read both `//host` and `/\host` as another site.
    if path.startswith("//") or "\\" in path:
        return None
    return path


def path_of(request: Request) -> str:
    """The path and query string that were asked for, still percent-encoded."""
    path: str = request.scope["raw_path"].decode("latin-1")
    query = request.scope["query_string"].decode("latin-1")
    if not query:
        return path
    return f"{path}?{query}"


@jinja2.pass_context
def _when(context: jinja2.runtime.Context, moment: datetime) -> str:
    return wording.when(moment, context["zone"])


def _upper_first(text: str) -> str:
    """Unlike `capitalize`, this leaves the names in a sentence as they are."""
    return text[:1].upper() + text[1:]


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.globals |= {
    "limits": limits,
    "link": link,
    "page_path": page_path,
    "presentation": presentation,
    "wording": wording,
}
_TEMPLATES.filters |= {"iso": iso, "when": _when, "sentence": describe, "upper_first": _upper_first}


def render(runtime: Runtime, template: str, status: int = 200, **context: Any) -> Response:
    defaults = {
        "zone": runtime.zone,
        "now": runtime.now(),
        "console": None,
        # Tells a repeat of one of this page's forms from the same form on a later page.
        "submission": secrets.token_urlsafe(16),
    }
    page = _TEMPLATES.get_template(template).render(defaults | context)
    return HTMLResponse(page, status)


def error_page(request: Request, status: int, detail: str) -> Response:
    if status == HTTPStatus.UNAUTHORIZED:
        return _to_sign_in(request)
    runtime = request.app.state.runtime
    return render(runtime, "message.html", status, title=HTTPStatus(status).phrase, text=detail)


def _to_sign_in(request: Request) -> Response:
    wanted = path_of(request)
    if request.method != "GET" or wanted == "/":
        return RedirectResponse("/signin", 303)
    return RedirectResponse(link("/signin", next=wanted), 303)
