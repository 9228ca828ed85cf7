"""The dates that matter to a case, oldest first."""

from __future__ import annotations

import math
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from models.times import instant
from remedyclock.evidence.filing.engineering import as_given
from remedyclock.evidence.filing.terms import (
    REMEDIES,
    ROLE_NAMES,
    exactly,
    meters,
    when,
)
from remedyclock.evidence.formal import day
from rules.cases import CaseFacts
from rules.cases.progress import CaseProgress
from rules.codes import ROLES
from rules.eirp import SMALLEST_INCREASE_DB, Change
from rules.facts import Agreement
from rules.wording import listing


class _Date(NamedTuple):
    at: datetime
    text: str
    # Whether the time counts even if it is midnight.
    is_exact: bool = False


def chronology(case: CaseFacts, progress: CaseProgress | None) -> list[tuple[str, str]]:
    """When, and what. With no duty, nothing that came after receipt matters."""
    dates = [*_before_receipt(case), _Date(case.notice.at, "The notice was received.")]
    if progress:
        dates += [*_eirp_changes(case), *_antenna_changes(case)]
        for each in case.measurements:
            level = as_given(each.level_dbm, each.bandwidth_mhz)
            dates.append(_Date(each.at, f"The signal was measured at {level}."))
    until = case.now if progress else case.notice.at
    for agreement in case.agreements:
        if agreement.at <= until and (terms := _terms(agreement, case)):
            dates.append(_Date(agreement.at, f"The licensees agreed {terms}."))
    if progress:
        # Last, so that a conclusion follows the facts of its moment.
        dates += _ending(case, progress)

    dates.sort(key=lambda date: date.at)
    rows = []
    for at, text, is_exact in dates:
        shown = exactly(at, case.zone) if is_exact else when(at, case.zone)
        rows.append((shown, text))
    return rows


def _before_receipt(case: CaseFacts) -> Iterator[_Date]:
    histories = (case.interferer, case.victim)
    for role, history in zip(ROLES, histories, strict=True):
        station = f"The {ROLE_NAMES[role]}"
        if commenced := history.at(case.notice.at).commenced:
            yield _Date(instant(commenced, case.zone), f"{station} commenced operations.")
        for moment, before, after in history.changes(case.notice.at):
            if after.retired and not before.retired:
                yield _Date(moment, f"{station} was retired.")


def _eirp_changes(case: CaseFacts) -> Iterator[_Date]:
    """The increase from which the interferer is deemed to have commenced, and all since receipt."""
    deeming = case.last_increase(case.notice.at)
    for change in case.changes:
        if change.at == deeming or change.at > case.notice.at:
            yield _Date(change.at, f"The transmitting station was modified{_effect(case, change)}.")


def _effect(case: CaseFacts, change: Change) -> str:
    eirp = "EIRP toward the receiving station"
    if change.assumed:
        return f". The change in {eirp} is not established, and is treated as an increase"
    if change.gain_db == math.inf:
        return " to transmit on another of the receiving station's channels"
    if change.increase:
        return f", which increased {eirp} by {change.gain_db:.2f} dB"
    if case.path.strongest_dbm(case.interferer.at(change.at)) == -math.inf:
        return ", and ceased to transmit on the receiving station's channels"
    if -math.inf < change.gain_db < -SMALLEST_INCREASE_DB:
        return f", which reduced {eirp} by {-change.gain_db:.2f} dB"
    return f", with no increase in {eirp}"


def _antenna_changes(case: CaseFacts) -> Iterator[_Date]:
    """What else happened to the interferer's benchmark test since receipt."""
    before = case.at_receipt.interferer
    for moment in case.moments()[1:]:
        after = case.pair_at(moment).interferer
        if after.station.retired:
            if not before.station.retired:
                yield _Date(moment, "The transmitting station was retired.")
        elif (after.haae_m, after.benchmark_m) != (before.haae_m, before.benchmark_m):
            text = (
                f"From then, the transmitting antenna stood {meters(after.height_m)} above ground. "
                f"Its HAAE was {meters(after.haae_m)}, "
                f"and its benchmark was {meters(after.benchmark_m)}."
            )
            yield _Date(moment, text)
        before = after


def _ending(case: CaseFacts, progress: CaseProgress) -> Iterator[_Date]:
    tense = "ended" if case.now > progress.due_at else "ends"
    yield _Date(progress.due_at, f"The period for corrective action {tense}.", is_exact=True)
    if progress.closed_at and progress.remedied_by:
        how = REMEDIES[progress.remedied_by]
        yield _Date(progress.closed_at, f"Corrective action was complete: {how}.")
    if case.withdrawn_at and case.withdrawn_at <= case.now:
        yield _Date(case.withdrawn_at, "The notice was withdrawn.")


def _terms(agreement: Agreement, case: CaseFacts) -> str:
    """Only its terms. The stations that it lists may be other people's."""
    terms = []
    if agreement.waives is not None:
        terms.append("to waive § 27.1221(c)" if agreement.waives else "to end any waiver")
    if agreement.limit_dbm is not None:
        terms.append(f"on a limit of {agreement.limit_dbm:g} dBm")
    if agreement.window_hours is not None:
        terms.append(f"on a period of {agreement.window_hours:g} hours")
    if terms and agreement.until:
        return f"{listing(terms)}, until {day(agreement.until.astimezone(case.zone))}"
    return listing(terms)
