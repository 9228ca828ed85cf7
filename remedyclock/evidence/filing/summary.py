"""The filing's conclusions, and what they lack."""

from __future__ import annotations

import re
from collections.abc import Iterator

from remedyclock.evidence import formal
from remedyclock.evidence.filing.terms import (
    REMEDIES,
    ROLE_NAMES,
    exactly,
    meters,
    neutral,
    reasons_with_citations,
    when,
)
from remedyclock.evidence.formal import day
from rules.cases import CaseFacts
from rules.cases.groups import GroupOutcome, leading
from rules.cases.progress import CaseProgress
from rules.codes import MISSING, ROLES
from rules.verdicts import CaseVerdict

# What the filing says in place of each kind of doubt, whose own words are for our staff.
_UNVERIFIED = {
    "coordinates": "A station's recorded position",
    "level": "A recorded signal level",
    "limit": "A limit that is recorded as agreed",
    "withdrawal": "A recorded withdrawal of the notice",
    "supersedes": "A correction to the record",
}
# What a missing fact's words say about how to supply it.
_INSTRUCTION = re.compile(r" \(.*\)")


def conclusions(groups: list[GroupOutcome], verdict: CaseVerdict) -> Iterator[str]:
    """A paragraph at a time."""
    case, _, progress = leading(groups)
    if len(groups) > 1:
        channels = formal.channels(case.group.channels)
        yield (
            "The stations' service areas differ by channel, so each group of shared channels is "
            f"tested by itself. This summary gives the figures on {channels}, "
            "and section 4 gives every group's."
        )
    if heights := " ".join(_heights(case)):
        yield heights
    if progress is None:
        yield from _no_duty(groups)
        return
    if verdict.provisional:
        yield (
            "This statement is provisional. It assumes, without conceding, that § 27.1221(c) "
            "applies, until these points are settled:"
        )
        yield "\n".join(f"• {question}" for question in _open_questions(verdict))
    cite, basis = _window(case, progress)
    tense = "ended" if case.now > progress.due_at else "ends"
    due = exactly(progress.due_at, case.zone)
    yield f"{basis} The period for corrective action under {cite} {tense} on {due}."
    yield outcome(case, progress)


def _open_questions(verdict: CaseVerdict) -> list[str]:
    """Each fact that is missing or set aside, as a sentence."""
    questions = []
    for path in verdict.missing:
        fact = neutral(_INSTRUCTION.sub("", MISSING[path]))
        questions.append(f"Not established: {fact}.")
    for doubt in verdict.doubts:
        if doubt.set_aside:
            questions.append(f"{_UNVERIFIED[doubt.code]} is unverified, and is not relied on.")
    return list(dict.fromkeys(questions))


def _heights(case: CaseFacts) -> Iterator[str]:
    for role, result in zip(ROLES, case.at_receipt, strict=True):
        if result.margin_m is not None:
            side = "above" if result.exceeds else "within"
            yield (
                f"At receipt, the antenna of the {ROLE_NAMES[role]}, {result.station.name}, "
                f"was {meters(abs(result.margin_m))} {side} its height benchmark."
            )


def _no_duty(groups: list[GroupOutcome]) -> Iterator[str]:
    for group in groups:
        subject = "The notice"
        if len(groups) > 1:
            subject = f"On {formal.channels(group.case.group.channels)}, the notice"
        because = reasons_with_citations(group.reasons)
        yield f"{subject} calls for no corrective action under § 27.1221(c), because {because}."


def _window(case: CaseFacts, progress: CaseProgress) -> tuple[str, str]:
    """The paragraph that sets the window, and why it does."""
    if progress.window == "agreed":
        return "§ 27.1221(c)", f"The licensees agreed on {progress.window_hours:g} hours."
    if progress.shortened_at:
        basis = (
            "EIRP toward the receiving station is taken to have increased after receipt, "
            f"so at most 24 hours are counted from {when(progress.shortened_at, case.zone)}."
        )
        return "§ 27.1221(c)(i)", basis
    interferer, victim = (result.station.commenced for result in case.at_receipt)
    if progress.deemed is None or victim is None:
        basis = "It is not established which station commenced first, so 24 hours are assumed."
        return "§ 27.1221(c)(i)", basis
    commenced = "commenced" if progress.deemed == interferer else "is deemed to have commenced"
    order = (
        f"The transmitting station {commenced} operations on {day(progress.deemed)}, "
        f"and the receiving station commenced on {day(victim)}"
    )
    if progress.window == "90d":
        return "§ 27.1221(c)(ii)", f"{order}, so 90 days are counted from receipt."
    return "§ 27.1221(c)(i)", f"{order}, so 24 hours are counted from receipt."


def outcome(case: CaseFacts, progress: CaseProgress) -> str:
    if progress.closed_at is None:
        return "At the date of this statement, the record does not show that action as complete."
    closed = when(progress.closed_at, case.zone)
    if progress.remedied_by:
        timing = "after that period" if progress.late else "within that period"
        how = REMEDIES[progress.remedied_by]
        return f"Corrective action was complete on {closed}, {timing}: {how}."
    if progress.status == "waived":
        return f"By agreement between the licensees, no action is required as of {closed}."
    return f"The notice was withdrawn as of {closed}."
