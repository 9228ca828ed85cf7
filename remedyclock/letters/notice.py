"""A notice under § 27.1221(c), to a neighbor whose station is exposed toward one of ours."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date, datetime
from typing import Any, NamedTuple

from models import listing as clock_listing
from models import subjects
from models.errors import InputError, NotFoundError, Problem
from models.events.fields import check_name
from models.events.parse import parse_event
from models.times import iso
from remedyclock.evidence import formal
from remedyclock.letters import phrases
from remedyclock.letters.letter import Letter, clock_name, compose
from remedyclock.letters.parties import Party, our_side, their_side
from remedyclock.letters.phrases import Standing
from rules.cases import CaseFacts, Notice
from rules.cases.doubts import find_doubts
from rules.cases.duty import missing_facts
from rules.cases.flags import raise_flags
from rules.cases.groups import GroupOutcome, decide_groups, leading
from rules.cases.levels import describe_level
from rules.codes import MISSING, describe_reasons
from rules.facts import Facts
from rules.network.spectrum import CHANNEL_MHZ, of_channels
from rules.verdicts import CaseVerdict
from rules.windows import deemed_commenced, local_date
from worker.runtime.process import Runtime
from worker.watch.network import load_facts

# The flags that say that the other side could dispute our figures.
_WEAK_POINTS = ("close_call", "other_reading", "area_estimated", "ground_mismatch")
_NO_LEVEL = (
    "Give the level that you measured. "
    "The duty arises only on notice of a signal above the limit, and a prediction is no proof."
)
_EITHER_WINDOW = (
    "Corrective action is due within 24 hours of your receipt of this notice if {theirs} commenced "
    "operations after {ours}, and within 90 days if it commenced before (§ 27.1221(c)(i) and "
    "(ii)). A modification that increased its EIRP toward {ours} counts as commencing anew."
)
_MOST_CASES_CHECKED = 200


class Measured(NamedTuple):
    """The signal at our receiver, so far as staff have given it."""

    level_dbm: float | None = None
    bandwidth_mhz: float | None = None
    on: date | None = None


def draft_notice(runtime: Runtime, interferer: str, victim: str, measured: Measured) -> Letter:
    """Refused unless the facts on file show that the notice would carry a duty."""
    now = runtime.now()
    today = local_date(now, runtime.zone)
    interferer = check_name(interferer, "interferer")
    victim = check_name(victim, "victim")
    receipt = _receipt(interferer, victim, measured, today)
    facts = _load_pair(runtime, interferer, victim)
    notice = Notice(
        name=receipt["notice"],
        at=now,
        interferer=interferer,
        victim=victim,
        level_dbm=measured.level_dbm,
        bandwidth_mhz=measured.bandwidth_mhz,
    )
    outcomes = decide_groups(notice, facts, runtime.terrain(), now, runtime.zone)
    sender = _sender(outcomes)
    exposed = _exposed(outcomes)

    case = exposed[0].case
    theirs = [Standing.of_interferer(each.case, each.case.at_receipt) for each in exposed]
    ours = [Standing.of_victim(each.case, each.case.at_receipt) for each in exposed]
    operator = case.parties.owed_by
    return compose(
        sender,
        their_side(facts, operator, [each.area for each in theirs], sender),
        today,
        f"Notice of interference under 47 CFR § 27.1221(c): {interferer} into {victim}",
        _paragraphs(case, sender, measured, theirs, ours),
        warnings=_warnings(runtime, exposed, measured),
        kind="notice",
        about=subjects.key("station", interferer),
        on_receipt={**receipt, "from": sender.licensee.name, "to": operator},
    )


def _receipt(interferer: str, victim: str, measured: Measured, today: date) -> dict[str, Any]:
    """The event to record once they have the notice. Parsing it checks what was given."""
    given = {
        "type": "notice.received",
        "notice": clock_name(today, interferer, victim),
        "interferer": interferer,
        "victim": victim,
        "level_dbm": measured.level_dbm,
        "bandwidth_mhz": measured.bandwidth_mhz,
    }
    fields = {name: value for name, value in given.items() if value is not None}
    parse_event({**fields, "id": "draft", "at": iso(today)})
    if measured.level_dbm is not None and measured.level_dbm >= 0:
        raise InputError(
            Problem("must be below 0; it has probably lost its minus sign", "level_dbm")
        )
    if measured.on and measured.on > today:
        raise InputError(Problem("that is still in the future", "measured_on"))
    return fields


def _load_pair(runtime: Runtime, *names: str) -> Facts:
    facts = load_facts(runtime, [subjects.key("station", name) for name in names])
    for name in names:
        if not facts.history(name).at(runtime.now()).registered:
            raise NotFoundError(f"there is no station named {name!r}")
    return facts


def _sender(outcomes: list[GroupOutcome]) -> Party:
    case = outcomes[0].case
    areas = [each.case.at_receipt.interferer.other_area for each in outcomes]
    sender = our_side(case.facts, case.parties.owed_to, areas)
    if sender is None:
        raise InputError(f"{case.notice.victim} is not our station, nor on a license of ours")
    if case.facts.is_ours(case.parties.owed_by):
        raise InputError(f"{case.notice.interferer} is our own station, so it needs no letter")
    return sender


def _exposed(outcomes: list[GroupOutcome]) -> list[GroupOutcome]:
    """The groups of channels on which the duty is known to arise. There must be one."""
    lead = leading(outcomes)
    case = lead.case
    for doubt in find_doubts(case.notice, case.facts, case.now, case.zone):
        if doubt.code != "level":
            raise InputError(f"{doubt.text} Confirm or correct that event first")
    if lead.progress is None:
        reasons = dict.fromkeys(reason for each in outcomes for reason in each.reasons)
        raise InputError(f"this notice would carry no duty: {describe_reasons(reasons)}")
    if lead.progress.waived_by:
        raise InputError(f"{phrases.agreement(case, lead.progress.waived_by)} waives the duty")

    exposed = []
    for outcome in outcomes:
        interferer, victim = outcome.case.at_receipt
        if outcome.progress and case.shared and interferer.exceeds and victim.exceeds is False:
            exposed.append(outcome)
    if not exposed:
        missing = [path for path in missing_facts(case) if path != "level_dbm"]
        raise InputError(
            "the facts on file do not show that this pair is exposed. "
            f"We lack {'; '.join(MISSING[path] for path in missing)}. "
            "An information request can get the neighbor's facts"
        )
    return exposed


def _paragraphs(
    case: CaseFacts, sender: Party, measured: Measured, theirs: list[Standing], ours: list[Standing]
) -> Iterator[str]:
    interferer = case.notice.interferer
    victim = case.notice.victim
    limit_dbm = case.limit_at_receipt_dbm
    limit = phrases.limit(case, limit_dbm)
    if measured.level_dbm is None:
        level = f"The level measured there is [level and bandwidth], against {limit}."
    else:
        on = f" on {formal.day(measured.on)}" if measured.on else ""
        figure = describe_level(case, measured.level_dbm, measured.bandwidth_mhz or CHANNEL_MHZ)
        level = f"The level measured there{on} was {figure}. That is in excess of {limit}."
    yield (
        f"{sender.name} notifies you under 47 CFR § 27.1221(c) that base station {interferer} is "
        f"generating an undesired signal at the receiver of co-channel base station {victim}. "
        f"{level}"
    )

    names = tuple(name for each in theirs for name in each.channels)
    spectrum = of_channels(names) & (case.shared or of_channels(names))
    yield (
        f"This notice concerns {spectrum}, in {formal.channels(names)}. "
        "By our records and our calculation under § 27.1221(b), "
        f"{interferer} exceeds its height benchmark, and {victim} is within its own."
    )
    yield (
        f"Section 27.1221(c) requires the licensee of {interferer} either to limit the signal at "
        f"that receiver to {limit_dbm:g} dBm in 5.5 MHz or less, or to reduce the height of "
        "its transmitting antenna to no more than the height benchmark."
    )
    yield _window(case)
    yield (
        "Please confirm the date and time at which you received this notice, and tell us when the "
        "correction is complete."
    )
    yield (
        "Our figures follow. Each benchmark depends on the distance to the other station's "
        "geographic service area (GSA). If your records differ, please send us your own figures."
    )
    yield phrases.benchmark_table(f"Transmitting station {interferer}", theirs)
    yield phrases.benchmark_table(f"Receiving station {victim}", ours)
    yield f"{phrases.CONFIDENTIAL} We reserve all our rights."


def _window(case: CaseFacts) -> str:
    """Our own clock assumes the worst of an unknown date. A letter must not assert that."""
    terms = case.terms_at(case.now)
    if terms.window:
        return (
            f"Under {phrases.agreement(case, terms.window)}, corrective action is due within "
            f"{terms.window_hours:g} hours of your receipt of this notice."
        )
    theirs, ours = (result.station for result in case.at_receipt)
    deemed = deemed_commenced(theirs.commenced, _last_known_increase(case), case.zone)
    if not (deemed and theirs.commenced and ours.commenced) or deemed == ours.commenced:
        return _EITHER_WINDOW.format(theirs=theirs.name, ours=ours.name)

    dates = (
        f"By our records, {ours.name} commenced operations on {formal.day(ours.commenced)}, "
        f"and {theirs.name} on {formal.day(theirs.commenced)}."
    )
    if deemed < ours.commenced:
        return (
            f"{dates} On those dates, corrective action is due within 90 days of your receipt of "
            f"this notice (§ 27.1221(c)(ii)). If {theirs.name} has been modified to increase its "
            f"EIRP toward {ours.name} since {formal.day(ours.commenced)}, the time is 24 hours "
            "(§ 27.1221(c)(i))."
        )
    if theirs.commenced <= ours.commenced:
        dates += (
            f" They also show that on {formal.day(deemed)}, {theirs.name} was modified to "
            f"increase its EIRP toward {ours.name}, so it is deemed to have commenced then."
        )
    return (
        f"{dates} Corrective action is therefore due within 24 hours of your receipt of this "
        "notice (§ 27.1221(c)(i))."
    )


def _last_known_increase(case: CaseFacts) -> datetime | None:
    """Leaves out each change that counts as an increase only because something is unknown."""
    described = {
        at for at, before, _ in case.interferer.changes(case.now) if before.sectors is not None
    }
    known = [each.at for each in case.changes if each.increase and not each.assumed]
    return max(described.intersection(known), default=None)


def _warnings(runtime: Runtime, exposed: list[GroupOutcome], measured: Measured) -> list[str]:
    warnings = []
    if measured.level_dbm is None:
        warnings.append(_NO_LEVEL)
    for name in _running_cases(runtime, exposed[0].case):
        warnings.append(f"Notice {name} is running already for these two stations.")
    for case, _, progress in exposed:
        warnings += [flag.text for flag in raise_flags(case, progress) if flag.code in _WEAK_POINTS]
    return list(dict.fromkeys(warnings))


def _running_cases(runtime: Runtime, case: CaseFacts) -> Iterator[str]:
    pair = (case.notice.interferer, case.notice.victim)
    station = subjects.key("station", case.notice.interferer or "")
    which = clock_listing.Selection("case", "running", depends_on=station)
    with runtime.database.read() as connection:
        page = clock_listing.page(connection, which, case.now, _MOST_CASES_CHECKED)
    for clock in page.clocks:
        verdict = CaseVerdict.model_validate(clock.verdict)
        if (verdict.interferer.station, verdict.victim.station) == pair:
            yield verdict.name
