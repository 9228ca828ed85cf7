"""The board: what needs action now, its filters, its export, and acknowledging several at once."""

import logging
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Annotated, Any, Literal
from urllib.parse import urlencode

import sqlalchemy as sa
from fastapi import APIRouter, Depends, Query, Response

from models import listing, subjects
from models.errors import InputError, Problem
from models.events.fields import check_text
from models.listing import Order, Selection
from models.times import parse_time
from models.unmatched import listing as unmatched
from remedyclock import board
from remedyclock.casework import owners
from remedyclock.web.console.admin import checklist
from remedyclock.web.console.forms import next_steps
from remedyclock.web.console.request import ConsoleRequest, Staff, Viewer, done
from remedyclock.web.context import download
from remedyclock.web.problems import status_of
from rules.clocks import KINDS
from worker.alerts.acknowledging import acknowledge

log = logging.getLogger(__name__)

router = APIRouter()

_PAGE = 50
# A ticked box is named for its clock, and its value is the deadline that stood beside it.
_TICKED = "seen "

Only = Literal["ours", "theirs", "provisional", "unacknowledged", "unowned", "mine"]


@dataclass(frozen=True)
class Filters:
    """The board's query parameters. Without a status, it shows all that needs action."""

    status: str = ""
    only: Annotated[tuple[Only, ...], Query()] = ()
    kind: str = ""
    owner: str = ""
    q: str = ""
    section: str = ""
    cursor: str = ""

    def __post_init__(self) -> None:
        if self.section and self.section not in board.SECTIONS:
            raise InputError(Problem(f"must be one of {', '.join(board.SECTIONS)}", "section"))

    @property
    def in_sections(self) -> bool:
        return self.status in ("", "running") and not self.section and not self.cursor

    @property
    def narrowed(self) -> bool:
        return bool(self.only or self.kind or self.owner or self.status not in ("", "running"))

    def link(self, path: str = "/", **changes: object) -> str:
        """The path with these filters, and with any changes to them."""
        given = {name: value for name, value in (vars(self) | changes).items() if value}
        if not given:
            return path
        return f"{path}?{urlencode(given, doseq=True)}"

    def selection(self, console: ConsoleRequest) -> Selection:
        criteria: dict[str, Any] = {}
        if self.status != "all":
            criteria["status"] = self.status
        # Both sides together are every clock.
        if ("ours" in self.only) != ("theirs" in self.only):
            criteria["ours"] = "ours" in self.only
        if "provisional" in self.only:
            criteria["provisional"] = True
        if "unacknowledged" in self.only:
            criteria["acknowledged"] = False
        if "unowned" in self.only:
            criteria["owned"] = False
        return Selection(self.kind, search=self.q.strip(), owners=self._owners(console), **criteria)

    def lists(self, console: ConsoleRequest) -> list[tuple[Selection, Order]]:
        """Everything that these filters choose, as lists in the order shown."""
        selection = self.selection(console)
        if not self.in_sections and not self.section:
            # A cursor with no status pages through the running clocks.
            if not self.status:
                selection = replace(selection, status="running")
            return [(selection, selection.usual_order)]
        found = []
        for section, share in board.shares(selection):
            if self.section in ("", section.name):
                found.append((share, section.order))
        return found

    def _owners(self, console: ConsoleRequest) -> frozenset[str] | None:
        settings = console.runtime.settings
        people = []
        if self.owner:
            people.append(owners.aliases(settings, self.owner))
        if "mine" in self.only:
            people.append(owners.aliases(settings, console.user.name))
        if not people:
            return None
        return frozenset.intersection(*people)


Chosen = Annotated[Filters, Depends()]


@router.get("/")
def show_board(console: Viewer, filters: Chosen) -> Response:
    return _board_page(console, filters)


def _board_page(
    console: ConsoleRequest, filters: Filters, status: int = 200, **context: object
) -> Response:
    now = console.runtime.now()
    sections = []
    page = listing.Page([], None)
    with console.runtime.database.read() as connection:
        if filters.in_sections:
            sections = board.overview(connection, filters.selection(console), now)
        elif lists := filters.lists(console):
            selection, order = lists[0]
            page = listing.page(connection, selection, now, _PAGE, filters.cursor, order)
        counts = _counts(connection, now)
        counts["unmatched"] = unmatched.count(connection)
        people = owners.candidates(connection, console.runtime.settings)
        has_clocks = listing.count(connection, Selection(), now, most=1) > 0
    return console.page(
        "clocks/board.html",
        status,
        sections=sections,
        section=board.SECTIONS.get(filters.section),
        page=page,
        filters=filters,
        kinds=[(kind, f"{rule.verdict.noun.capitalize()}s") for kind, rule in KINDS.items()],
        people=people,
        log_buttons=next_steps.ways_to_start_a_clock(),
        counts=counts,
        most=board.MOST_COUNTED,
        has_clocks=has_clocks,
        checklist=_steps_to_set_up(console),
        **context,
    )


def _steps_to_set_up(console: ConsoleRequest) -> list[checklist.Step]:
    try:
        return checklist.unfinished(console.runtime, survey_terrain=False)
    except Exception:
        # The checklist lists the terrain's files, and no fault in those may hide the deadlines.
        log.exception("Could not work out what is left to set up")
        return []


def _counts(connection: sa.Connection, now: datetime) -> dict[str, int]:
    """How many there are whatever the filters, so that a filter cannot make all seem well."""
    return {
        status: listing.count(connection, Selection(status=status), now, board.MOST_COUNTED)
        for status in ("running", "overdue", "unreviewed")
    }


@router.post("/acknowledge/several")
def acknowledge_several(console: Staff, filters: Chosen) -> Response:
    """Each stands alone, so a deadline that has moved does not hold up the others."""
    ticked = [name.removeprefix(_TICKED) for name in console.form if name.startswith(_TICKED)]
    try:
        note = check_text(console.typed("remark"), "Note")
        if not ticked:
            raise InputError("Tick the clocks to acknowledge.")
    except InputError as error:
        return _board_page(console, filters, status_of(error), problems=error.problems)

    refusals = []
    for subject in ticked:
        try:
            due_at = parse_time(console.typed(_TICKED + subject), console.runtime.zone, "due_at")
            acknowledge(console.runtime, subject, console.user.name, note, due_at)
        except InputError as error:
            _, name = subjects.split(subject)
            refusals.append(f"{name} was not acknowledged. {error}")
    if not refusals:
        return done(filters.link(), "acknowledged")
    tally = f"Acknowledged {len(ticked) - len(refusals)} of {len(ticked)}."
    return _board_page(console, filters, 409, problems=[tally, *refusals])


@router.get("/board.csv")
def export(console: Viewer, filters: Chosen) -> Response:
    """Every clock that the filters choose, and not only those on the page."""
    return download("board", "csv", board.spreadsheet(console.runtime, filters.lists(console)))
