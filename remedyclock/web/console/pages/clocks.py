"""The board, and the page of one clock."""

from datetime import datetime
from typing import Any, Literal

import sqlalchemy as sa
from fastapi import APIRouter, Response

from models import clocks, subjects
from models.clocks import Selection, UndecidedError
from models.errors import InputError, Problem
from models.events import catalog
from models.events.fields import check_text
from models.events.load import effective_events
from remedyclock import mail_review
from remedyclock.evaluation import parse_time
from remedyclock.evidence.bundle import make_bundle
from remedyclock.evidence.casefile import open_case_file
from remedyclock.evidence.figures import draw_figures
from remedyclock.planning.answers import export_answer
from remedyclock.web.console.cards import CARDS
from remedyclock.web.console.forms import next_steps
from remedyclock.web.console.request import ConsoleRequest, Staff, Viewer, done, with_labels
from remedyclock.web.context import download
from remedyclock.web.problems import status_of
from rules.clocks import KINDS
from worker.alerts.acknowledging import acknowledge
from worker.alerts.links import page_path

router = APIRouter()

_PAGE = 50
# Counting stops here, so that the board costs the same however many clocks run.
_MOST_COUNTED = 1_000
_LONGEST_TIMELINE = 300
_LABELS = {"note": "Note"}
_ONLY: dict[str, dict[str, Any]] = {
    "": {},
    "ours": {"ours": True},
    "theirs": {"ours": False},
    "provisional": {"provisional": True},
    "unacknowledged": {"acknowledged": False},
}


@router.get("/")
def board(
    visit: Viewer,
    status: str = "running",
    only: Literal["", "ours", "theirs", "provisional", "unacknowledged"] = "",
    kind: str = "",
    q: str = "",
    cursor: str | None = None,
) -> Response:
    now = visit.runtime.now()
    wanted_status = None if status == "all" else status
    selection = Selection(kind, wanted_status, q.strip(), **_ONLY[only])
    with visit.runtime.database.read() as connection:
        page = clocks.page(connection, selection, now, _PAGE, cursor)
        counts = {
            "running": clocks.count(connection, Selection(status="running"), now, _MOST_COUNTED),
            "overdue": clocks.count(connection, Selection(status="overdue"), now, _MOST_COUNTED),
        }
        on_file = None if page.clocks else _setup_progress(connection, now)
    return visit.page(
        "board.html",
        page=page,
        filters={"status": status, "only": only, "kind": kind, "q": q},
        kinds=_kind_options(),
        log_buttons=next_steps.ways_to_start_a_clock(),
        counts=counts,
        most=_MOST_COUNTED,
        on_file=on_file,
    )


def _setup_progress(connection: sa.Connection, now: datetime) -> dict[str, bool] | None:
    """What is on file so far, for an installation that has never had a clock."""
    if clocks.count(connection, Selection(), now, 1):
        return None
    kinds = ("licensee", "area", "station")
    return {kind: bool(catalog.names(connection, kind, limit=1)) for kind in kinds}


def _kind_options() -> list[tuple[str, str]]:
    return [(kind, f"{rule.verdict.noun.capitalize()}s") for kind, rule in KINDS.items()]


def _add_page(kind: str) -> None:
    @router.get(f"/{kind}s/{{name:path}}")
    def clock_page(visit: Viewer, name: str) -> Response:
        return _clock_page(visit, subjects.key(kind, name))


for _kind in KINDS:
    _add_page(_kind)


def _clock_page(
    visit: ConsoleRequest, subject: str, status: int = 200, **context: object
) -> Response:
    try:
        case = open_case_file(visit.runtime, subject)
    except UndecidedError:
        return visit.page("waiting.html", 202, name=subjects.split(subject)[1])
    figures = []
    messages = []
    if case.record:
        figures = draw_figures(case.record)
        messages = mail_review.messages_of(visit.runtime, case.clock.verdict.name)
    near_matches = next_steps.near_matches(visit.runtime, case)
    opening = next_steps.opening_event(case, subject)
    return visit.page(
        "clock.html",
        status,
        clock=case.clock,
        verdict=case.clock.verdict,
        figures=figures,
        timeline=case.entries[::-1][:_LONGEST_TIMELINE],
        longer=len(case.entries) > _LONGEST_TIMELINE,
        correctable={event.id for event in effective_events(case.stored)},
        actions=next_steps.actions_for(case),
        missing=next_steps.missing_facts(case, near_matches),
        near_matches=near_matches,
        messages=messages,
        confirm_at=opening,
        cards={name: card.context(visit, case) for name, card in CARDS.items()},
        **context,
    )


@router.post("/acknowledge")
def acknowledge_clock(visit: Staff) -> Response:
    subject = visit.typed("subject")
    try:
        due_at = parse_time(visit.typed("due_at"), visit.runtime.zone, "due_at")
        acknowledge(visit.runtime, subject, visit.user.name, visit.typed("remark"), due_at)
    except InputError as error:
        return _clock_page(visit, subject, status_of(error), problems=with_labels(error, _LABELS))
    return done(page_path(subject), "acknowledged")


@router.post("/notes")
def add_note(visit: Staff) -> Response:
    subject = visit.typed("subject")
    try:
        note = check_text(visit.typed("note")).strip()
        if not note:
            raise InputError(Problem("must not be blank", "note"))
        with visit.runtime.database.write() as transaction:
            # This raises if there is no such clock.
            clocks.get(transaction.connection, subject, transaction.now)
            transaction.audit.append("note.added", visit.user.name, subject, {"note": note})
    except InputError as error:
        return _clock_page(visit, subject, status_of(error), problems=with_labels(error, _LABELS))
    return done(page_path(subject), "noted")


@router.post("/bundles")
def download_bundle(visit: Staff) -> Response:
    notice = visit.typed("name")
    bundle = make_bundle(visit.runtime, notice, visit.user.name)
    return download(f"evidence-{notice}", "zip", [bundle])


@router.post("/answers")
def download_answer(visit: Staff) -> Response:
    name = visit.typed("name")
    workbook = export_answer(visit.runtime, name, "xlsx", visit.user.name)
    return download(f"confidential-answer-{name}", "xlsx", [workbook])
