"""Recording events through forms. Every change is an event, under the user's name."""

from __future__ import annotations

import re
import secrets

from fastapi import APIRouter, HTTPException, Response

from models import limits, subjects
from models.errors import InputError, Problem
from models.events import catalog
from models.events.descriptions import describe_event
from models.events.load import find_event, last_event_seq
from models.events.parse import LocatedEvent, parse_event
from models.events.schemas import Event
from remedyclock.planning.whatif import NO_EFFECT, forecast
from remedyclock.web.console.forms.definitions import FORM_FOR_TYPE, FORMS, SECTOR_FIELDS
from remedyclock.web.console.forms.drafts import Draft, open_draft
from remedyclock.web.console.rendering import link, local_path
from remedyclock.web.console.request import ConsoleRequest, Staff, done
from remedyclock.web.problems import status_of
from rules.clocks import KINDS
from worker.alerts.links import page_path

router = APIRouter()


@router.get("/record/{name}")
def show_form(visit: Staff, name: str) -> Response:
    with visit.runtime.database.read() as connection:
        as_of = last_event_seq(connection)
    draft = _draft(visit, name, as_of)
    typed = draft.shown()
    typed |= {key: value for key, value in visit.request.query_params.items() if key in typed}
    # The id is chosen now, so that sending the form twice records one event.
    typed |= {"id": _new_id(), "as_of": str(as_of)}
    rows = max(len(draft.start.get("sectors") or ()), 1) if draft.form.has_sectors else 0
    return _form_page(visit, draft, typed, rows)


@router.post("/record/{name}")
def take_form(visit: Staff, name: str) -> Response:
    typed = {key: visit.typed(key) for key in visit.form}
    draft = _draft(visit, name, _number(typed.get("as_of", ""), 2**62))
    rows = _number(typed.get("rows", ""), limits.SECTORS) if draft.form.has_sectors else 0
    if typed.get("action") == "add sector":
        return _form_page(visit, draft, typed, rows + 1)
    try:
        event = parse_event(draft.event(typed, typed.get("id") or _new_id(), rows))
        if typed.get("action") == "preview":
            return _form_page(
                visit, draft, typed, rows, preview=forecast(visit.runtime, [LocatedEvent(event)])
            )
        visit.runtime.submit([LocatedEvent(event)], visit.user.name)
    except InputError as error:
        problems = [_in_form_terms(each) for each in error.problems]
        return _form_page(
            visit, draft, typed | {"id": _new_id()}, rows, status_of(error), problems=problems
        )
    return done(_next_page(visit, event), "recorded")


@router.get("/correct")
def choose_correction(visit: Staff, event: str, back: str = "") -> Response:
    with visit.runtime.database.read() as connection:
        found = find_event(connection, event)
    if found is None:
        raise HTTPException(404, "There is no such event.")
    form = FORM_FOR_TYPE.get(found.type) if found.type != "event.voided" else None
    return visit.page(
        "correct.html",
        description=describe_event(found.content(), visit.runtime.zone),
        edit=form and link(f"/record/{form}", correct=event, back=back),
        void=link("/record/void", supersedes=event, back=back),
    )


@router.get("/suggestions")
def suggest_names(visit: Staff, kind: str, q: str = "") -> list[str]:
    with visit.runtime.database.read() as connection:
        return catalog.names(connection, kind, q, limit=20)


def _draft(visit: ConsoleRequest, name: str, as_of: int) -> Draft:
    if name not in FORMS:
        raise HTTPException(404, "There is no such form.")
    return open_draft(visit.runtime, FORMS[name], visit.request.query_params, as_of)


def _form_page(
    visit: ConsoleRequest,
    draft: Draft,
    typed: dict[str, str],
    rows: int,
    status: int = 200,
    **context: object,
) -> Response:
    back = local_path(visit.request.query_params.get("back"))
    page = {
        "draft": draft,
        "typed": typed,
        "rows": rows,
        "sector_fields": SECTOR_FIELDS,
        "back": back or "/",
    }
    return visit.page(
        "form.html", status, **{"preview": None, "no_effect": NO_EFFECT, **page, **context}
    )


def _in_form_terms(problem: Problem) -> Problem:
    if problem.field == "id":
        return Problem(
            "This form was already sent once, with other values. Send it again to record these too."
        )
    cause = re.sub(
        r"\. To correct it, add .*",
        ". Open it to correct it, or choose another name",
        problem.cause,
    )
    field = re.sub(
        r"\.(channels|low_mhz|high_mhz).*|\[\d+\]$",
        lambda m: ".spectrum" if m[1] else "",
        problem.field or "",
    )
    return Problem(cause, field or None)


def _next_page(visit: ConsoleRequest, event: Event) -> str:
    kind = subjects.split(event.subject)[0]
    back = local_path(visit.request.query_params.get("back"))
    if kind in KINDS:
        return page_path(event.subject)
    return back or (page_path(event.subject) if kind == "station" else "/stations")


def _new_id() -> str:
    return f"console-{secrets.token_hex(8)}"


def _number(text: str, most: int) -> int:
    return min(int(text), most) if text.isdecimal() and len(text) < 20 else most
