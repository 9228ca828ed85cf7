"""The map, the EIRP and the terrain profiles, as in a case's report."""

from __future__ import annotations

from typing import Any

from remedyclock.evidence.casefile import CaseFile
from remedyclock.web.console.request import ConsoleRequest


def context(console: ConsoleRequest, case: CaseFile) -> dict[str, Any]:
    from remedyclock.evidence.figures import draw_figures

    return {"figures": [(figure, figure.svg()) for figure in draw_figures(case)]}
