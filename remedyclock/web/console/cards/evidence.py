"""Handing a case over: the copy to file, and the evidence bundle."""

from __future__ import annotations

from typing import Any

from fastapi import APIRouter, Response

from remedyclock.evidence import enclosures
from remedyclock.evidence.casefile import CaseFile
from remedyclock.web.console.request import ConsoleRequest, Staff
from remedyclock.web.context import download

router = APIRouter()


def context(console: ConsoleRequest, case: CaseFile) -> dict[str, Any]:
    """Empty but for staff, on a notice's page."""
    from remedyclock.evidence.filing.export import find_cautions
    from remedyclock.evidence.report import WARNING

    if case.clock.verdict.kind != "case" or not console.can("staff"):
        return {}
    return {
        "can_file": case.derived is not None,
        "cautions": find_cautions(case),
        "attachments": enclosures.available(console.runtime, case),
        "warning": WARNING,
    }


@router.post("/filings")
def download_filing(console: Staff) -> Response:
    from remedyclock.evidence.filing.export import make_filing

    notice = console.typed("name")
    filing = make_filing(console.runtime, notice, console.user.name, _ticked(console))
    return download(f"filing-{notice}", "pdf", [filing.pdf])


@router.post("/bundles")
def download_bundle(console: Staff) -> Response:
    from remedyclock.evidence.bundle import make_bundle

    notice = console.typed("name")
    bundle = make_bundle(console.runtime, notice, console.user.name, _ticked(console))
    return download(f"internal-evidence-{notice}", "zip", [bundle])


def _ticked(console: ConsoleRequest) -> list[str]:
    return [value for value in console.form.getlist("attachment") if isinstance(value, str)]
