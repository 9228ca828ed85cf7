"""Saying what a form would do, before it is recorded.

A script shows the effect under the Record button while the form is filled in, and sends back a
token if it was on the screen. So the usual way takes no extra step. Only a change to
an existing clock that nobody has seen brings the form back. A new notice never does.
"""

from __future__ import annotations

import hashlib
from typing import NamedTuple

from fastapi import Response

from models.events.parse import LocatedEvent
from models.events.schemas import Event
from models.unmatched.warnings import find_warnings
from remedyclock.planning.effects import Change, Effect, find_effects
from remedyclock.web.console.rendering import render
from remedyclock.web.console.request import ConsoleRequest
from worker.runtime.process import Runtime


class Preview(NamedTuple):
    """What one event would do to the clocks, and the names in it that are not on record."""

    effects: list[Effect]
    warnings: list[str]

    @property
    def token(self) -> str:
        """What a form carries in `seen`, to show that these effects were on the screen."""
        texts = [effect.text for effect in self._weighty()]
        return hashlib.sha256("\n".join(texts).encode()).hexdigest()[:16]

    def is_unseen(self, seen: str) -> bool:
        return bool(self._weighty()) and self.token not in seen.split()

    def _weighty(self) -> list[Effect]:
        # To hold up an earlier deadline for a second look could only do harm.
        return [each for each in self.effects if each.change not in (Change.NEW, Change.SHORTEN)]


def preview_of(runtime: Runtime, event: Event) -> Preview:
    offered = [LocatedEvent(event)]
    with runtime.database.read() as connection:
        warnings = [problem.cause for problem in find_warnings(connection, offered)]
    return Preview(find_effects(runtime, offered), warnings)


def fragment(console: ConsoleRequest, event: Event) -> Response:
    """The part of a page that the script puts under the Record button."""
    return render(console.runtime, "forms/effects.html", effect=preview_of(console.runtime, event))
