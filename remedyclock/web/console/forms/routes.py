"""Recording events through forms. Every change is an event, under the user's name."""

from __future__ import annotations

import re
from datetime import datetime

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import RedirectResponse

from models import limits, subjects
from models.errors import IdTakenError, InputError, NameTakenError, Problem
from models.events import catalog
from models.events.descriptions import describe_event
from models.events.load import LATEST, find_event, last_event_seq
from models.events.parse import LocatedEvent
from models.events.schemas import Event
from models.times import iso, parse_time
from remedyclock.planning.whatif import NO_EFFECT, forecast
from remedyclock.web.console import kept_forms
from remedyclock.web.console.forms import amending, doubts, effects, inputs
from remedyclock.web.console.forms.conflicts import OverruledError, check_takes_effect
from remedyclock.web.console.forms.definitions import FORM_FOR_TYPE, FORMS, SECTOR_FIELDS, Form
from remedyclock.web.console.forms.drafts import Draft, open_draft
from remedyclock.web.console.forms.prefilling import prefilled
from remedyclock.web.console.rendering import link, local_path
from remedyclock.web.console.request import ConsoleRequest, Staff, done
from remedyclock.web.problems import status_of
from rules.clocks import KINDS
from worker.alerts.links import page_path

router = APIRouter()
router.include_router(amending.router)

_EVENT_ID = re.compile(r"console-[0-9a-f]{16}")
_SENT_BEFORE = (
    "This form was already recorded once, with other values. "
    "Press Record again to record these as well."
)


@router.get("/record/{name}")
def show_form(console: Staff, name: str, event_id: str = "", kept: str = "") -> Response:
    if name == "area" and not console.request.query_params.get("correct"):
        # A boundary is not typed, so an area's form can only edit one.
        return RedirectResponse(link("/import", kind="areas"), 303)
    form = _form_named(name)
    if not _EVENT_ID.fullmatch(event_id):
        # The event's id is chosen now, and goes in the address. The Back button then returns to
        # this same event, and cannot make a second one.
        address = link(
            f"/record/{name}", console.request.query_params, event_id=console.new_event_id()
        )
        return RedirectResponse(address, 303)
    kept_form = kept_forms.find(console.runtime, kept)
    if kept_form:
        return _show_kept(console, form, kept_form, kept)
    recorded = _recorded_draft(console, form, event_id)
    if recorded:
        return _show_recorded(console, recorded, event_id)
    if kept:
        raise HTTPException(410, kept_forms.GONE)
    typed = _hidden_inputs(console, event_id)
    draft = _draft(console, form, typed)
    typed |= prefilled(draft, console.request.query_params)
    return _form_page(console, draft, typed, draft.rows)


@router.post("/record/{name}")
def take_form(console: Staff, name: str) -> Response:
    form = _form_named(name)
    typed = console.all_typed()
    if not _EVENT_ID.fullmatch(typed.get("id", "")):
        typed["id"] = console.new_event_id()
    draft = _draft(console, form, typed)
    rows = _rows(draft, typed)
    if typed.get("action") == "add sector":
        return _form_page(console, draft, typed, rows + 1)
    try:
        if typed.get("action") == "preview":
            event = draft.event(typed, console.new_event_id(), rows, now=None)
            check_takes_effect(console.runtime, event)
            preview = forecast(
                console.runtime, [LocatedEvent(event)], limits.BOUNDARY_TRIALS_IN_REQUEST
            )
            typed["seen"] = effects.preview_of(console.runtime, event).token
            return _form_page(console, draft, typed, rows, preview=preview)
        return _record(console, draft, typed, rows)
    except InputError as error:
        return _refuse(console, draft, typed, rows, error)


@router.post("/record/{name}/effect")
def show_effect(console: Staff, name: str) -> Response:
    typed = console.all_typed()
    draft = _draft(console, _form_named(name), typed)
    event = draft.event(typed, typed.get("id", ""), _rows(draft, typed), console.runtime.now())
    return effects.fragment(console, event)


@router.get("/correct")
def choose_correction(console: Staff, event: str, back: str = "") -> Response:
    with console.runtime.database.read() as connection:
        found = find_event(connection, event)
    if found is None:
        raise HTTPException(404, "There is no such event.")
    edit = None
    if found.type in FORM_FOR_TYPE and found.type != "event.voided":
        edit = link(f"/record/{FORM_FOR_TYPE[found.type]}", correct=event, back=back)
    return console.page(
        "forms/correct.html",
        description=describe_event(found.content(), console.runtime.zone),
        edit=edit,
        void=link("/record/void", supersedes=event, back=back),
    )


@router.get("/suggestions")
def suggest_names(console: Staff, kind: str, q: str = "") -> list[str]:
    with console.runtime.database.read() as connection:
        return catalog.names(connection, kind, q, limit=20)


def _record(console: ConsoleRequest, draft: Draft, typed: dict[str, str], rows: int) -> Response:
    runtime = console.runtime
    recorded = _recorded_draft(console, draft.form, typed["id"])
    if recorded and recorded.corrects and _holds(typed, recorded):
        return _go_on(console, recorded.corrects)
    event = draft.event(typed, typed["id"], rows, runtime.now())
    check_takes_effect(runtime, event)

    found = list(doubts.find_doubts(runtime, draft.form, event, draft.shown(), typed))
    asking = {doubts.fingerprint(doubt) for doubt in found}
    has_questions = not asking.issubset(typed.get("asked", "").split())
    effect = None
    # Nothing that can fail or take time comes between a new notice and the record.
    if not draft.form.starts_clock or draft.corrects:
        effect = effects.preview_of(runtime, event)
    if has_questions or (effect and effect.is_unseen(typed.get("seen", ""))):
        # Both are put on one page, so that the form comes back only once.
        typed["asked"] = " ".join(asking)
        typed["seen"] = effect.token if effect else ""
        return _form_page(
            console, draft, typed, rows, 422, problems=found, asking=True, effect=effect
        )

    runtime.submit([LocatedEvent(event)], console.user.name)
    return _go_on(console, event)


def _refuse(
    console: ConsoleRequest, draft: Draft, typed: dict[str, str], rows: int, error: InputError
) -> Response:
    """Show the form again. A conflict's own words are for a program, so they are replaced."""
    problems = error.problems
    correct_instead = None
    if isinstance(error, IdTakenError):
        problems = [Problem(_SENT_BEFORE)]
        correct_instead = link("/correct", event=typed["id"])
        typed["id"] = console.new_event_id()
    elif isinstance(error, OverruledError):
        correct_instead = link("/correct", event=error.by)
    elif isinstance(error, NameTakenError):
        cause = "this name is on record already. Open it to correct it, or choose another name"
        problems = [Problem(cause, each.field) for each in error.problems]
    status = status_of(error)
    return _form_page(
        console, draft, typed, rows, status, problems=problems, correct_instead=correct_instead
    )


def _show_kept(
    console: ConsoleRequest, form: Form, kept: kept_forms.KeptForm, secret: str
) -> Response:
    """Any member of staff may finish it, since a desk is often shared between shifts."""
    typed = kept.fields | {"kept": secret}
    draft = _draft(console, form, typed)
    return _form_page(console, draft, typed, _rows(draft, typed), kept_for=kept.author)


def _show_recorded(console: ConsoleRequest, recorded: Draft, event_id: str) -> Response:
    """What the Back button leads to: the form as it was recorded, and where to go from there."""
    typed = _hidden_inputs(console, event_id) | recorded.shown()
    links = {
        "correct": link("/correct", event=event_id),
        "another": link(
            console.request.url.path, console.request.query_params, event_id=None, kept=None
        ),
    }
    draft = _draft(console, recorded.form, typed)
    return _form_page(console, draft, typed, recorded.rows, recorded=links)


def _form_page(
    console: ConsoleRequest,
    draft: Draft,
    typed: dict[str, str],
    rows: int,
    status: int = 200,
    **context: object,
) -> Response:
    return console.page(
        "forms/form.html",
        status,
        draft=draft,
        typed=typed,
        shown=draft.shown(),
        rows=rows,
        sector_fields=SECTOR_FIELDS,
        back=_back(console) or "/",
        no_effect=NO_EFFECT,
        effect_from=link(f"{console.request.url.path}/effect", console.request.query_params),
        **context,
    )


def _form_named(name: str) -> Form:
    if name not in FORMS:
        raise HTTPException(404, "There is no such form.")
    return FORMS[name]


def _hidden_inputs(console: ConsoleRequest, event_id: str) -> dict[str, str]:
    """What a form carries so that its draft can be opened again as it was first shown."""
    with console.runtime.database.read() as connection:
        as_of = last_event_seq(connection)
    return {"id": event_id, "as_of": str(as_of), "shown_at": iso(_this_second(console))}


def _draft(console: ConsoleRequest, form: Form, typed: inputs.Typed) -> Draft:
    as_of = _whole_number(typed.get("as_of", ""), LATEST)
    shown_at = parse_time(typed.get("shown_at") or _this_second(console), console.runtime.zone)
    return open_draft(console.runtime, form, console.request.query_params, as_of, shown_at)


def _recorded_draft(console: ConsoleRequest, form: Form, event_id: str) -> Draft | None:
    """If this form has been recorded, a draft that starts from what it recorded."""
    with console.runtime.database.read() as connection:
        event = find_event(connection, event_id)
    if event is None or event.type != form.type:
        return None
    return open_draft(console.runtime, form, {"correct": event_id}, LATEST, _this_second(console))


def _holds(typed: inputs.Typed, draft: Draft) -> bool:
    """Whether the inputs hold just what the draft starts with."""
    shown = draft.shown()
    names = shown.keys() | {name for name in typed if name.startswith("sectors[")}
    return all(typed.get(name, "") == shown.get(name, "") for name in names)


def _go_on(console: ConsoleRequest, event: Event) -> Response:
    """Where a form leads once it is recorded."""
    notice = console.request.query_params.get("measure")
    if notice:
        # Less power ends a case only once it is measured, which is easy to forget.
        form = link("/record/measurement", notice=notice, after="modification", back=_back(console))
        return RedirectResponse(form, 303)
    return done(_next_page(console, event), "recorded")


def _next_page(console: ConsoleRequest, event: Event) -> str:
    kind, _ = subjects.split(event.subject)
    if kind in KINDS:
        return page_path(event.subject)
    if kind in ("station", "area"):
        return _back(console) or page_path(event.subject)
    return _back(console) or "/stations"


def _back(console: ConsoleRequest) -> str | None:
    return local_path(console.request.query_params.get("back"))


def _rows(draft: Draft, typed: inputs.Typed) -> int:
    if not draft.form.has_sectors:
        return 0
    return _whole_number(typed.get("rows", ""), limits.SECTORS)


def _whole_number(text: str, most: int) -> int:
    """The number in a hidden input. A damaged one counts as the most, which leaves nothing out."""
    if not text.isdecimal() or len(text) > len(str(most)):
        return most
    return min(int(text), most)


def _this_second(console: ConsoleRequest) -> datetime:
    return console.runtime.now().replace(microsecond=0)
