"""The least changes that would end a case."""

from __future__ import annotations

from typing import Any

from fastapi import APIRouter

from remedyclock.evidence.casefile import CaseFile
from remedyclock.web.console.request import ConsoleRequest

router = APIRouter()


def context(console: ConsoleRequest, case: CaseFile) -> dict[str, Any]:
    return {}
