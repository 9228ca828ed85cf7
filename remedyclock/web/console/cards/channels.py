"""The verdict on each group of channels."""

from __future__ import annotations

from typing import Any

from remedyclock import presentation
from remedyclock.evidence.casefile import CaseFile
from remedyclock.web.console.request import ConsoleRequest
from rules.verdicts import CaseVerdict


def context(console: ConsoleRequest, case: CaseFile) -> dict[str, Any]:
    """A case with one group has no rows, since its table of stations says it all."""
    verdict = case.clock.verdict
    rows = []
    if isinstance(verdict, CaseVerdict):
        rows = presentation.channel_table(verdict)
    return {"headings": presentation.CHANNEL_HEADINGS, "rows": rows}
