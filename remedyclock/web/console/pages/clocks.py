"""The page of one clock, and what its forms do."""

from fastapi import APIRouter, Response

from models import clocks, subjects
from models.clocks import UndecidedError
from models.errors import InputError, Problem
from models.events.fields import check_text
from models.events.load import effective_events
from models.times import parse_time
from remedyclock.casework import mail_review, owners
from remedyclock.evidence.casefile import open_case_file
from remedyclock.web.console import cards
from remedyclock.web.console.forms import next_steps
from remedyclock.web.console.request import ConsoleRequest, Staff, Viewer, done, with_labels
from remedyclock.web.context import download
from remedyclock.web.problems import status_of
from rules.clocks import KINDS
from worker.alerts.acknowledging import acknowledge
from worker.alerts.links import page_path

router = APIRouter()

_LONGEST_TIMELINE = 300
_LABELS = {"note": "Note", "owner": "Owner"}


def _add_page(kind: str) -> None:
    @router.get(f"/{kind}s/{{name:path}}")
    def clock_page(console: Viewer, name: str) -> Response:
        return _clock_page(console, subjects.key(kind, name))


for _kind in KINDS:
    _add_page(_kind)


def _clock_page(
    console: ConsoleRequest, subject: str, status: int = 200, **context: object
) -> Response:
    try:
        case = open_case_file(console.runtime, subject)
    except UndecidedError:
        return console.page("clocks/waiting.html", 202, name=subjects.split(subject)[1])
    messages = []
    if case.case_facts:
        messages = mail_review.messages_of(console.runtime, case.clock.verdict.name)
    near_matches = next_steps.near_matches(console.runtime, case)
    opening = next_steps.opening_event(case, subject)
    with console.runtime.database.read() as connection:
        people = owners.candidates(connection, console.runtime.settings)
    return console.page(
        "clocks/clock.html",
        status,
        clock=case.clock,
        verdict=case.clock.verdict,
        timeline=case.entries[::-1][:_LONGEST_TIMELINE],
        longer=len(case.entries) > _LONGEST_TIMELINE,
        correctable={event.id for event in effective_events(case.stored)},
        actions=next_steps.actions_for(case),
        missing=next_steps.missing_facts(case, near_matches),
        near_matches=near_matches,
        messages=messages,
        confirm_at=opening,
        people=people,
        owner_warning=owners.warning(console.runtime.settings, case.clock.owner),
        cards=cards.contexts(console, case),
        **context,
    )


@router.post("/acknowledge")
def acknowledge_clock(console: Staff) -> Response:
    subject = console.typed("subject")
    note = console.typed("remark")
    try:
        # A "no duty" has no deadline to be known by, so its form carries the whole verdict's hash.
        if fingerprint := console.typed("fingerprint"):
            acknowledge(console.runtime, subject, console.user.name, note, fingerprint=fingerprint)
            return done(page_path(subject), "reviewed")
        due_at = parse_time(console.typed("due_at"), console.runtime.zone, "due_at")
        acknowledge(console.runtime, subject, console.user.name, note, due_at)
    except InputError as error:
        return _clock_page(console, subject, status_of(error), problems=with_labels(error, _LABELS))
    return done(page_path(subject), "acknowledged")


@router.post("/owner")
def set_owner(console: Staff) -> Response:
    subject = console.typed("subject")
    try:
        owners.assign(console.runtime, subject, console.typed("owner") or None, console.user.name)
    except InputError as error:
        return _clock_page(console, subject, status_of(error), problems=with_labels(error, _LABELS))
    return done(page_path(subject), "saved")


@router.post("/notes")
def add_note(console: Staff) -> Response:
    subject = console.typed("subject")
    try:
        note = check_text(console.typed("note")).strip()
        if not note:
            raise InputError(Problem("must not be blank", "note"))
        with console.runtime.database.write() as transaction:
            # This raises if there is no such clock.
            clocks.get(transaction.connection, subject, transaction.now)
            transaction.audit.append("note.added", console.user.name, subject, {"note": note})
    except InputError as error:
        return _clock_page(console, subject, status_of(error), problems=with_labels(error, _LABELS))
    return done(page_path(subject), "noted")


@router.post("/answers")
def download_answer(console: Staff) -> Response:
    from remedyclock.planning.answers import export_answer

    name = console.typed("name")
    workbook = export_answer(console.runtime, name, "xlsx", console.user.name)
    return download(f"confidential-answer-{name}", "xlsx", [workbook])
