"""A probable slip must not stop or lengthen a clock.

So a clock that holds doubtful facts is decided with them and without them, and the earliest
deadline runs. Every way of deciding a clock comes through `strictest_reading`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import datetime, tzinfo
from itertools import combinations
from typing import Any, NamedTuple

from rules.facts import DoubtfulFact, Facts
from rules.rule import Rule
from rules.terrain.radials import RadialSource
from rules.verdicts import Doubt, Reasoning, Verdict, flag
from rules.wording import listing

# Above this many doubts, the combinations are too many to try them all.
MOST_COMBINED = 4

_IF_VOIDED = "If it is true, this {} no longer counts, and nothing is due."

SetAside = tuple[DoubtfulFact, ...]


class Reading(NamedTuple):
    """One way of taking a clock's facts. `verdict` is None if they do not start the clock."""

    set_aside: SetAside
    facts: Facts
    verdict: Verdict | None


def strictest_reading(
    rule: Rule[Any], name: str, facts: Facts, terrain: RadialSource, now: datetime, zone: tzinfo
) -> Reading:
    """Decide a clock. One with no doubtful fact is decided just once."""
    readings = _Readings(rule, name, facts, terrain, now, zone)
    doubts = _find_doubts(rule, name, facts, now, zone)
    chosen = readings.strictest(doubts)
    if not doubts or chosen.verdict is None:
        return chosen

    described = []
    for doubt in doubts:
        # Confirming an event ends every doubt about it, and leaves the others.
        remaining = [other for other in doubts if other.event != doubt.event]
        if_true = _consequence(chosen.verdict, readings.strictest(remaining).verdict, zone)
        described.append(_describe(doubt, if_true, set_aside=doubt in chosen.set_aside))
    verdict = _with_doubts(chosen.verdict, described).citing_sources_of(readings.verdicts())
    return chosen._replace(verdict=verdict)


def doubting_its_voiding(verdict: Verdict, doubts: Sequence[DoubtfulFact]) -> Verdict:
    """Flag a clock that was ended by these doubtful corrections, and would not run without them."""
    if not doubts:
        return verdict
    if_true = _IF_VOIDED.format(verdict.noun)
    return _with_doubts(verdict, [_describe(doubt, if_true, set_aside=False) for doubt in doubts])


def every_reading(
    rule: Rule[Any], name: str, facts: Facts, now: datetime, zone: tzinfo
) -> Iterator[Facts]:
    """The facts as given, and then each other way in which `strictest_reading` takes them."""
    yield facts
    for set_aside in _combinations(_find_doubts(rule, name, facts, now, zone)):
        yield facts.setting_aside(set_aside)


class _Readings:
    """Decides one clock with any of its doubtful facts set aside, each way at most once."""

    def __init__(
        self,
        rule: Rule[Any],
        name: str,
        facts: Facts,
        terrain: RadialSource,
        now: datetime,
        zone: tzinfo,
    ) -> None:
        self._rule = rule
        self._name = name
        self._facts = facts
        self._terrain = terrain
        self._now = now
        self._zone = zone
        self._decided: dict[SetAside, Reading] = {}

    def strictest(self, doubts: Sequence[DoubtfulFact]) -> Reading:
        """The running reading with the earliest deadline. With none, the facts as given."""
        strictest = self._reading(())
        for set_aside in _combinations(doubts):
            reading = self._reading(set_aside)
            # On a tie the earlier one stays, and it sets aside least.
            if _runs_out_sooner(reading.verdict, strictest.verdict):
                strictest = reading
        return strictest

    def verdicts(self) -> list[Verdict]:
        return [reading.verdict for reading in self._decided.values() if reading.verdict]

    def _reading(self, set_aside: SetAside) -> Reading:
        if set_aside not in self._decided:
            facts = self._facts.setting_aside(set_aside)
            verdict = self._rule.decide_as_given(
                self._name, facts, self._terrain, self._now, self._zone
            )
            self._decided[set_aside] = Reading(set_aside, facts, verdict)
        return self._decided[set_aside]


def _find_doubts(
    rule: Rule[Any], name: str, facts: Facts, now: datetime, zone: tzinfo
) -> list[DoubtfulFact]:
    corrections = [doubt for doubt, at in facts.doubtful_corrections.items() if at <= now]
    doubts = corrections + rule.doubts_in(name, facts, now, zone)
    if corrections:
        # An event that comes back may hold a slip of its own.
        doubts += rule.doubts_in(name, facts.setting_aside(corrections), now, zone)
    # Of equal doubts the first is kept, so that its words are about the facts as given.
    return sorted(dict.fromkeys(doubts), key=lambda doubt: (doubt.event, doubt.code))


def _combinations(doubts: Sequence[DoubtfulFact]) -> Iterator[SetAside]:
    """What to try setting aside, fewest first."""
    if len(doubts) > MOST_COMBINED:
        yield from combinations(doubts, 1)
        yield tuple(doubts)
        return
    for size in range(1, len(doubts) + 1):
        yield from combinations(doubts, size)


def _runs_out_sooner(verdict: Verdict | None, than: Verdict | None) -> bool:
    if verdict is None or not verdict.running or verdict.due_at is None:
        return False
    if than is None or not than.running or than.due_at is None:
        return True
    return verdict.due_at < than.due_at


def _consequence(verdict: Verdict, if_true: Verdict | None, zone: tzinfo) -> str:
    if if_true is None:
        return _IF_VOIDED.format(verdict.noun)
    if if_true.outcome(zone) == verdict.outcome(zone):
        return f"Even if it is true, {if_true.outcome(zone)}."
    return f"If it is true, {if_true.outcome(zone)}."


def _describe(doubt: DoubtfulFact, if_true: str, *, set_aside: bool) -> Doubt:
    return Doubt(
        code=doubt.code,
        event=doubt.event,
        superseded=doubt.superseded,
        text=doubt.text,
        if_true=if_true,
        set_aside=set_aside,
    )


def _with_doubts(verdict: Verdict, doubts: list[Doubt]) -> Verdict:
    sentences = " ".join(f"{doubt.text} {doubt.if_true}" for doubt in doubts)
    changes: dict[str, Any] = {
        "doubts": doubts,
        "flags": [flag("doubtful_fact", doubts=sentences), *verdict.flags],
    }
    events = list(dict.fromkeys(doubt.event for doubt in doubts if doubt.set_aside))
    if events:
        text = (
            "A probable slip must not stop or lengthen a clock. "
            f"So this is provisional, and sets aside what is doubtful in event {listing(events)}, "
            "until that is confirmed or corrected."
        )
        cite = verdict.explanation[-1].cite if verdict.explanation else ""
        changes["provisional"] = True
        changes["explanation"] = [*verdict.explanation, Reasoning(cite=cite, text=text)]
    return verdict.model_copy(update=changes)
