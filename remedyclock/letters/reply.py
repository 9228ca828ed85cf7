"""A reply to a notice. Where the case stands decides what it says.

It gives only the facts that its conclusion rests on, and never concedes a duty or a deadline.
"""

from __future__ import annotations

from collections.abc import Iterator

from models import subjects
from models.errors import ConflictError, InputError
from remedyclock.casework import mail_review
from remedyclock.evidence.casefile import CaseFile, open_case_file
from remedyclock.evidence.parties import caution_on_interferer
from remedyclock.letters import grounds, phrases
from remedyclock.letters.letter import Letter, compose
from remedyclock.letters.parties import (
    Party,
    load_licensees,
    our_licensees,
    our_side,
    party,
    their_side,
)
from rules.cases import CaseFacts
from rules.cases.duty import missing_facts
from rules.cases.groups import GroupOutcome, leading
from rules.facts import Licensee
from rules.verdicts import Verdict
from rules.windows import local_date
from rules.wording import when
from worker.intake.mailbox.message import Message, addresses_in
from worker.runtime.process import Runtime

_UNKNOWN_SENDER = Party(Licensee("", ours=True, full_name="[Your company]"))
_RESERVATION = (
    "This letter concerns § 27.1221(c) only. It is not an admission of any fact stated in the "
    "notice or of any obligation, and we reserve all our rights."
)

_COORDINATES = "the geographic coordinates of the receiving station"
_LICENSE = "the call sign and geographic service area of the receiving station's license"
_HEIGHT = "the height above ground level of the center of its receive antenna"
_CHANNELS = "the channels on which it receives"
_COMMENCED = "the date on which it commenced operations"
# For each missing fact that the sender of a notice can supply, what to ask for.
_QUESTIONS = {
    "level_dbm": [
        "the level of the undesired signal at the receiver, "
        "the bandwidth in which it was measured, and when"
    ],
    "interferer": ["the name or coordinates of the station that you believe to be the source"],
    "victim": [_COORDINATES, _LICENSE, _HEIGHT, _CHANNELS, _COMMENCED],
    "victim.lat": [_COORDINATES],
    "victim.lon": [_COORDINATES],
    "victim.distance_km": [_COORDINATES],
    "victim.licensee": ["the licensee that operates the receiving station"],
    "victim.area": [_LICENSE],
    "victim.boundary": [_LICENSE],
    "victim.height_m": [_HEIGHT],
    "victim.sectors": [_CHANNELS],
    "victim.commenced": [_COMMENCED],
}


def purpose(verdict: Verdict) -> str | None:
    """What a reply would do, as words that follow "It". None if there is nothing to reply to."""
    if verdict.kind != "case" or not verdict.may_be_ours or verdict.status == "withdrawn":
        return None
    if verdict.status == "remedied":
        return "confirms the fix"
    if not verdict.running:
        return "explains why there is no duty"
    if _questions(getattr(verdict, "missing", [])):
        return "asks for the missing facts"
    return "acknowledges the notice, and concedes nothing"


def draft_reply(runtime: Runtime, notice: str) -> Letter:
    file = open_case_file(runtime, subjects.key("case", notice))
    verdict = file.clock.verdict
    case = file.case_facts
    if case is None or verdict.status == "withdrawn":
        raise InputError(f"notice {notice} was withdrawn or dismissed, so it needs no reply")
    outcomes = file.groups
    sender = _sender(runtime, outcomes)
    _check_current(verdict, outcomes)

    areas = [each.case.at_receipt.interferer.other_area for each in outcomes]
    recipients = their_side(case.facts, case.parties.owed_to, areas, sender)
    paragraphs = [_opening(case)]
    if verdict.running:
        paragraphs += _while_running(outcomes)
    else:
        paragraphs += grounds.why_it_is_closed(outcomes)
    letter = compose(
        sender,
        recipients,
        local_date(case.now, case.zone),
        f"Your notice under 47 CFR § 27.1221(c), our reference {notice}",
        [*paragraphs, _RESERVATION],
        warnings=_warnings(file, case, recipients),
        kind="reply",
        about=file.clock.subject,
    )
    return _in_thread(runtime, letter, verdict)


def _sender(runtime: Runtime, outcomes: list[GroupOutcome]) -> Party:
    case = outcomes[0].case
    operator = case.parties.owed_by
    areas = [each.case.at_receipt.victim.other_area for each in outcomes]
    if sender := our_side(case.facts, operator, areas):
        return sender
    if operator:
        raise InputError(
            f"notice {case.notice.name} is for {operator} to answer, "
            "which is not on file as one of our licensees"
        )
    # The notice names neither a station nor its addressee, as when it came by mail.
    if case.facts.is_ours(case.parties.owed_to):
        raise InputError(f"notice {case.notice.name} is about our own receiver, so we sent it")
    ours = our_licensees(runtime)
    if len(ours) != 1:
        return _UNKNOWN_SENDER
    return party(load_licensees(runtime, *ours), ours[0])


def _check_current(verdict: Verdict, outcomes: list[GroupOutcome]) -> None:
    """A letter must say what the case's page says, and what is true today."""
    status = "open" if verdict.running else verdict.status
    if leading(outcomes).status != status:
        raise ConflictError(
            f"the facts or the terrain of notice {verdict.name} have changed since it was last "
            "decided. Try again once a worker has caught up"
        )
    for _, _, progress in outcomes:
        if status == "remedied" and progress and progress.remedied_by and not progress.remedy_today:
            raise ConflictError(
                f"the remedy for notice {verdict.name} no longer holds, so no letter can confirm it"
            )


def _opening(case: CaseFacts) -> str:
    notice = case.notice
    text = f"We write in reply to your notice, received on {phrases.day_of(notice.at, case)}"
    if notice.interferer and notice.victim:
        return f"{text}, which concerns base stations {notice.interferer} and {notice.victim}."
    if station := notice.interferer or notice.victim:
        return f"{text}, which concerns base station {station}."
    return f"{text}."


def _while_running(outcomes: list[GroupOutcome]) -> Iterator[str]:
    missing = []
    for outcome in outcomes:
        if outcome.status == "open":
            missing += missing_facts(outcome.case)
    questions = _questions(missing)
    if not questions:
        yield "We are reviewing it under 47 CFR § 27.1221, and will write to you again."
        yield (
            "Please send us the record of your measurement, with its date, bandwidth and method, "
            "and the name of an engineer with whom we can arrange any further test."
        )
        return
    *others, last = questions
    yield phrases.bullets(
        "To determine whether and how 47 CFR § 27.1221(c) applies, we need the following:",
        [*(f"{question};" for question in others), f"{last}."],
    )
    yield (
        "Please send this as soon as you can. We will not disclose your station information to "
        "other parties, except as required to ensure compliance with § 27.1221."
    )


def _questions(missing: list[str]) -> list[str]:
    questions: list[str] = []
    for path in missing:
        questions += _QUESTIONS.get(path, [])
    return list(dict.fromkeys(questions))


def _warnings(file: CaseFile, case: CaseFacts, recipients: list[Party]) -> Iterator[str]:
    verdict = file.clock.verdict
    if verdict.running and verdict.due_at:
        yield f"A reply does not stop the clock. The deadline is {when(verdict.due_at, case.zone)}."
    if verdict.status == "no_duty" and not file.clock.acknowledgement:
        yield "Nobody has reviewed this “no duty”. Check it against the notice first."
    if verdict.late:
        yield "The fix came after the deadline, and the letter's dates show that. Ask counsel."
    if caution := caution_on_interferer(file):
        yield caution
    given = case.notice.sender
    if given and given not in [each.licensee.name for each in recipients]:
        yield (
            f"The notice is from {party(case.facts, given).name}, which neither operates the "
            "victim nor holds its license. Check the victim's name before anybody gets its data."
        )
    for then, today in zip(case.at_receipt, case.today, strict=True):
        if then.station.licensee != today.station.licensee:
            yield (
                f"{then.station.name} has changed hands since the notice. "
                "The letter is between the licensees of that time."
            )
    for flag in verdict.flags:
        yield flag.text


def _in_thread(runtime: Runtime, letter: Letter, verdict: Verdict) -> Letter:
    """Answer the notice's own mail, so that what comes back joins its case."""
    mails = mail_review.messages_of(runtime, verdict.name)
    if not mails:
        return letter
    first = mails[0]
    warnings = list(letter.warnings)
    # Anybody can write to the mailbox, and a colleague may have forwarded the notice.
    # So its sender is only named, and never made an addressee.
    if not set(addresses_in(first.sender)) & set(map(str.lower, letter.to)):
        warnings.append(
            f"The notice came by mail from {first.sender}. Add that address if it is theirs."
        )
    if first.forwarded:
        warnings.append("That mail forwards an earlier one. Check the day of receipt.")
    if verdict.provisional and first.suggestions.flags():
        warnings.append(
            "The mail seems to give some facts. Confirm those on the case's page, "
            "so that the letter does not ask for them."
        )
    message = Message(mail_review.original(runtime, first.sha256))
    return letter.model_copy(update={"in_reply_to": message.message_id, "warnings": warnings})
