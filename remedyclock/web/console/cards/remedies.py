"""The least changes that would end a case, each with a link to the form that records it."""

from __future__ import annotations

import hashlib
import json
from typing import Any, NamedTuple

from fastapi import APIRouter, Response

from models import subjects
from remedyclock.evidence.casefile import CaseFile
from remedyclock.planning.remedies import find_remedies
from remedyclock.planning.remedy_results import (
    AFTER_AN_INCREASE,
    SHARE_HEADINGS,
    OfferedRemedy,
    Remedies,
    in_brief,
)
from remedyclock.web.console.rendering import link
from remedyclock.web.console.request import ConsoleRequest, Viewer
from rules.verdicts import CaseVerdict
from worker.alerts.links import page_path

router = APIRouter()


class _Entry(NamedTuple):
    """`id` changes with the remedy, so that a page that refreshes drops the old one's what-if."""

    remedy: OfferedRemedy
    id: str
    form: str


def context(console: ConsoleRequest, case: CaseFile) -> dict[str, Any]:
    """What-if can take seconds in a large network, so the page fetches that once it is shown."""
    verdict = case.clock.verdict
    if not isinstance(verdict, CaseVerdict) or not verdict.running:
        return {}
    found = find_remedies(console.runtime, verdict.notice, whatif=False)
    if not verdict.may_be_ours and not found.remedies:
        return {}
    return _card(found)


@router.get("/remedies")
def remedies_page(console: Viewer, notice: str = "") -> Response:
    """The card by itself, with each remedy's what-if."""
    return console.page("clocks/remedies.html", card=_card(find_remedies(console.runtime, notice)))


def _card(found: Remedies) -> dict[str, Any]:
    back = page_path(subjects.key("case", found.notice))
    return {
        "found": found,
        "entries": [_entry(found.notice, remedy, back) for remedy in found.remedies],
        "back": back,
        "after_an_increase": AFTER_AN_INCREASE,
        "headings": SHARE_HEADINGS,
        "in_brief": in_brief,
    }


def _entry(notice: str, remedy: OfferedRemedy, back: str) -> _Entry:
    change = json.dumps(remedy.change, separators=(",", ":"))
    query = {"station": remedy.change["station"], "change": change, "back": back}
    if remedy.needs_measurement:
        query["measure"] = notice
    digest = hashlib.sha256(change.encode()).hexdigest()[:12]
    return _Entry(remedy, f"{remedy.kind}-{digest}", link("/record/modification", query))
