"""Every kind of clock, by name. A new kind is one more entry here."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from datetime import datetime, tzinfo
from typing import Any, NamedTuple

from rules.cases import decide_case
from rules.complaints import ComplaintVerdict, decide_complaint
from rules.facts import Facts
from rules.requests import RequestVerdict, decide_request
from rules.terrain import Terrain
from rules.verdicts import CaseVerdict, Verdict


class Kind(NamedTuple):
    verdict: type[Verdict]
    started: Callable[[Facts], Mapping[str, Any]]
    decide: Callable[[Any, Facts, Terrain, datetime, tzinfo], Verdict]


KINDS = {
    "case": Kind(CaseVerdict, lambda facts: facts.notices, decide_case),
    "request": Kind(
        RequestVerdict,
        lambda facts: facts.requests,
        lambda request, facts, _, now, zone: decide_request(request, facts, now, zone),
    ),
    "complaint": Kind(
        ComplaintVerdict,
        lambda facts: facts.complaints,
        lambda complaint, facts, _, now, zone: decide_complaint(complaint, facts, now, zone),
    ),
}


def decide(
    kind: str, name: str, facts: Facts, terrain: Terrain, now: datetime, zone: tzinfo
) -> Verdict | None:
    """None if nothing that counts has started such a clock."""
    start = KINDS[kind].started(facts).get(name)
    return KINDS[kind].decide(start, facts, terrain, now, zone) if start else None


def decide_all(
    kind: str, facts: Facts, terrain: Terrain, now: datetime, zone: tzinfo
) -> list[Verdict]:
    started = sorted(KINDS[kind].started(facts).items())
    return [
        KINDS[kind].decide(start, facts, terrain, now, zone)
        for _, start in started
        if start.at <= now
    ]
