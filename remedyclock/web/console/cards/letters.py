"""Letters to other licensees: a case's links to them, and the page on which one is edited."""

from __future__ import annotations

from datetime import date
from typing import Any, NamedTuple, get_args

from fastapi import APIRouter, HTTPException, Response

from models.errors import InputError, Problem
from remedyclock.evidence.casefile import CaseFile
from remedyclock.letters import formats
from remedyclock.letters.letter import Letter
from remedyclock.letters.notice import Measured, draft_notice
from remedyclock.letters.reply import draft_reply, purpose
from remedyclock.letters.request import draft_request
from remedyclock.web.console.forms import inputs
from remedyclock.web.console.forms.definitions import FORMS, Field
from remedyclock.web.console.rendering import link
from remedyclock.web.console.request import ConsoleRequest, Staff, with_labels
from remedyclock.web.context import download_file
from remedyclock.web.problems import status_of
from rules.verdicts import CaseVerdict

router = APIRouter()


class _Page(NamedTuple):
    """The page of one kind of letter. Its fields are in the address, so a link can set them."""

    title: str
    fields: tuple[Field, ...]


_OF_A_NOTICE = {field.name: field for field in FORMS["notice"].fields}
_PAGES = {
    "notice": _Page(
        "Notice to a neighbor",
        (
            Field("interferer", "Their station", required=True, suggests="station"),
            Field("victim", "Our station", required=True, suggests="station"),
            _OF_A_NOTICE["level_dbm"]._replace(label="Measured level (dBm)"),
            _OF_A_NOTICE["bandwidth_mhz"],
            Field("measured_on", "Measured on", "date"),
        ),
    ),
    "request": _Page(
        "Information request",
        (
            Field("area", "Their service area", required=True, suggests="area"),
            Field("operator", "Operator", hint="If it has several.", suggests="licensee"),
        ),
    ),
    "reply": _Page("Reply to a notice", (Field("case", "Notice", required=True, suggests="case"),)),
}
_EDITED = {"to": "To", "subject": "Subject", "text": "Letter"}


def context(console: ConsoleRequest, case: CaseFile) -> dict[str, Any]:
    verdict = case.clock.verdict
    return {"reply": purpose(verdict), "ask_about": _neighbor_with_missing_facts(case)}


def _neighbor_with_missing_facts(case: CaseFile) -> str | None:
    """The area of the other side's station, if an information request could fill a gap."""
    verdict = case.clock.verdict
    if not isinstance(verdict, CaseVerdict) or not verdict.running:
        return None
    role = "victim" if verdict.may_be_ours else "interferer"
    obtainable = {f"{role}.{fact}" for fact in ("lat", "lon", "height_m", "commenced")}
    figures = verdict.victim if verdict.may_be_ours else verdict.interferer
    if figures.holder and obtainable.intersection(verdict.missing):
        return figures.area
    return None


@router.get("/letters/{kind}")
def show_letter(console: Staff, kind: str) -> Response:
    query = console.request.query_params
    # A link may give just one of two stations, which is no fault.
    if not all(query.get(field.name) for field in _page_of(kind).fields if field.required):
        return _show(console, kind)
    try:
        letter = _draft(console, kind)
    except InputError as error:
        return _refuse(console, kind, error)
    return _show(console, kind, letter, _as_typed(letter))


@router.post("/letters/{kind}")
def download_letter(console: Staff, kind: str) -> Response:
    typed = {name: console.typed(name) for name in _EDITED}
    letter = None
    try:
        # Drafted again, so that a letter which the facts no longer bear out is refused.
        letter = _draft(console, kind)
        file_format = _chosen_format(console)
        file = formats.export(
            console.runtime, letter.edited(**typed), file_format, console.user.name
        )
    except InputError as error:
        return _refuse(console, kind, error, letter, typed)
    return download_file(*file, file_format)


def _page_of(kind: str) -> _Page:
    if kind not in _PAGES:
        raise HTTPException(404, "There is no such letter.")
    return _PAGES[kind]


def _draft(console: ConsoleRequest, kind: str) -> Letter:
    runtime = console.runtime
    query = dict(console.request.query_params)
    values, problems = inputs.read(_page_of(kind).fields, query, {}, runtime.zone)
    if problems:
        raise InputError(*problems)
    if kind == "reply":
        return draft_reply(runtime, values["case"])
    if kind == "request":
        return draft_request(runtime, values["area"], values.get("operator"))
    day = _day(values.get("measured_on"))
    measured = Measured(values.get("level_dbm"), values.get("bandwidth_mhz"), day)
    return draft_notice(runtime, values["interferer"], values["victim"], measured)


def _day(text: str | None) -> date | None:
    try:
        return date.fromisoformat(text) if text else None
    except ValueError:
        raise InputError(Problem("must be a date, such as 2026-06-01", "measured_on")) from None


def _chosen_format(console: ConsoleRequest) -> formats.Format:
    choices: tuple[formats.Format, ...] = get_args(formats.Format)
    for choice in choices:
        if console.typed("format") == choice:
            return choice
    raise InputError("choose a mail draft, a PDF or text")


def _as_typed(letter: Letter) -> dict[str, str]:
    return {"to": ", ".join(letter.to), "subject": letter.subject, "text": letter.text}


def _refuse(
    console: ConsoleRequest,
    kind: str,
    error: InputError,
    letter: Letter | None = None,
    typed: dict[str, str] | None = None,
) -> Response:
    labels = _EDITED | {field.name: field.label for field in _page_of(kind).fields}
    problems = with_labels(error, labels)
    return _show(console, kind, letter, typed, status_of(error), problems=problems)


def _show(
    console: ConsoleRequest,
    kind: str,
    letter: Letter | None = None,
    typed: dict[str, str] | None = None,
    status: int = 200,
    **more: object,
) -> Response:
    record = None
    if letter and letter.on_receipt:
        record = link(f"/record/{kind}", letter.on_receipt, type=None)
    return console.page(
        "clocks/letter.html",
        status,
        kind=kind,
        page=_page_of(kind),
        letter=letter,
        typed=typed,
        record=record,
        **more,
    )
