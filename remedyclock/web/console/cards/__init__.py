"""The optional sections of a clock's page.

Each has a `context` function, whose result its template in templates/cards/ gets as `card`.
"""

import logging
from typing import Any

from remedyclock.evidence.casefile import CaseFile
from remedyclock.web.console.cards import (
    attachments,
    channels,
    doubts,
    evidence,
    figures,
    letters,
    prediction,
    remedies,
)
from remedyclock.web.console.request import ConsoleRequest

log = logging.getLogger(__name__)

ROUTERS = [remedies.router, letters.router, attachments.router, evidence.router]
_CARDS = {
    "doubts": doubts.context,
    "remedies": remedies.context,
    "channels": channels.context,
    "figures": figures.context,
    "prediction": prediction.context,
    "letters": letters.context,
    "attachments": attachments.context,
    "evidence": evidence.context,
}


def contexts(console: ConsoleRequest, case: CaseFile) -> dict[str, dict[str, Any] | None]:
    """Each card's context by name, or None for one that failed."""
    found: dict[str, dict[str, Any] | None] = {}
    for name, context in _CARDS.items():
        try:
            found[name] = context(console, case)
        except Exception:
            # The deadline is on the same page, and must be seen whatever happens here.
            log.exception("Could not work out the %s of %s", name, case.clock.subject)
            found[name] = None
    return found
