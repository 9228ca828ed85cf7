"""Things about a case that a person should look at. A flag never changes the status."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from rules.areas import we_hold_an_area
from rules.benchmark import BenchmarkResult, assess_pair
from rules.cases.case_facts import CaseFacts
from rules.cases.duty import reasons_against
from rules.cases.notices import Measurement, Withdrawal
from rules.cases.other_reading import other_reading
from rules.cases.progress import FINAL_AFTER_DAYS, CaseProgress
from rules.cases.remedy import is_cut_enough
from rules.verdicts import Flag, flag
from rules.windows import NEWER_STATION_HOURS, hours_after, local_date
from rules.wording import listing, when

CLOSE_CALL_M = 10
GROUND_MISMATCH_M = 30


def raise_flags(case: CaseFacts, progress: CaseProgress | None) -> list[Flag]:
    """`progress` is None for a case with no duty."""
    raised = [*_on_sites(case), *_on_interferer(case), *_on_parties(case), *_on_assumptions(case)]
    if progress is None:
        return [*raised, *_on_no_duty(case)]
    return [*raised, *_on_window(case, progress), *_on_ending(case, progress)]


def _on_sites(case: CaseFacts) -> Iterator[Flag]:
    if close := _stations_where(case, _is_close):
        yield flag("close_call", stations=close, meters=CLOSE_CALL_M)
    if inside := _stations_where(case, lambda result: result.inside_other_area):
        yield flag("inside_other_area", stations=inside)
    if mismatched := _stations_where(case, _ground_mismatch):
        yield flag("ground_mismatch", stations=mismatched, meters=GROUND_MISMATCH_M)
    areas = [result.other_area for result in case.at_receipt]
    estimated = [area.name for area in areas if area and area.estimated]
    if estimated:
        yield flag("area_estimated", areas=listing(estimated))
    if opposite := other_reading(case):
        yield opposite


def _stations_where(case: CaseFacts, test: Callable[[BenchmarkResult], bool]) -> str:
    """The names of the stations that meet a test at receipt, as a phrase."""
    return listing([result.station.name or "" for result in case.at_receipt if test(result)])


def _is_close(result: BenchmarkResult) -> bool:
    margin_m = result.margin_m
    return margin_m is not None and abs(margin_m) <= CLOSE_CALL_M


def _ground_mismatch(result: BenchmarkResult) -> bool:
    surveyed_m = result.station.ground_m
    mapped_m = result.radial.ground_m
    if surveyed_m is None or mapped_m is None:
        return False
    return abs(surveyed_m - mapped_m) > GROUND_MISMATCH_M


def _on_interferer(case: CaseFacts) -> Iterator[Flag]:
    without_eirp = set()
    for pair in (case.at_receipt, case.today):
        for sector in pair.interferer.station.sectors_on(case.path.spectrum):
            if sector.eirp_dbm is None:
                without_eirp.add(sector.name)
    if without_eirp:
        yield flag("eirp_unknown", sectors=listing(sorted(without_eirp)))

    moved_at = None
    for moment, before, after in case.interferer.changes(case.now):
        if before.position and before.position != after.position:
            moved_at = moment
    if moved_at:
        yield flag("moved", at=when(moved_at, case.zone))


def _on_parties(case: CaseFacts) -> Iterator[Flag]:
    notice = case.notice
    operator = case.parties.owed_by
    if not case.facts.is_ours(notice.recipient) or case.facts.is_ours(operator) is not False:
        return
    # The holder of a leased license is sent the notice by right.
    if not we_hold_an_area(case.interferer, case.facts, notice.at, case.now):
        yield flag(
            "sent_to_us", recipient=notice.recipient, station=notice.interferer, operator=operator
        )


def _on_assumptions(case: CaseFacts) -> Iterator[Flag]:
    """Facts that are taken as given, but would hide a duty or lengthen a window if wrong."""
    notice = case.notice
    if notice.time_assumed:
        yield flag("time_assumed")

    described_late = set()
    for history in (case.interferer, case.victim):
        for _, before, after in history.changes(case.now):
            if before.sectors is None and after.sectors:
                described_late.add(after.name or "")
    if described_late:
        yield flag("sectors_assumed", stations=listing(sorted(described_late)))

    day = local_date(notice.at, case.zone)
    if not_started := _stations_where(case, lambda each: (each.station.commenced or day) > day):
        yield flag("commenced_after_receipt", stations=not_started)

    measurement = case.facts.first(Measurement, notice.name)
    measured_early = measurement and measurement.at <= notice.at
    withdrawal = case.facts.first(Withdrawal, notice.name)
    withdrawn_early = withdrawal and withdrawal.at < notice.at
    if measured_early or withdrawn_early:
        yield flag("dated_before_receipt")


def _on_no_duty(case: CaseFacts) -> Iterator[Flag]:
    limit_dbm = case.limit_at_receipt_dbm
    if not reasons_against(case.today, case.level_dbm, limit_dbm):
        yield flag("would_now_apply")

    # Assessed afresh, since a station may send and receive at different heights.
    interferer = case.at_receipt.interferer.station
    victim = case.at_receipt.victim.station
    swapped = assess_pair(victim, interferer, case.facts, case.terrain, case.notice.at)
    if not reasons_against(swapped, case.level_dbm, limit_dbm):
        yield flag(
            "may_be_reversed",
            interferer=interferer.name or "the other station",
            victim=victim.name or "the other station",
        )


def _on_window(case: CaseFacts, progress: CaseProgress) -> Iterator[Flag]:
    if progress.deemed and progress.deemed == case.at_receipt.victim.station.commenced:
        yield flag("same_day_start", day=progress.deemed)
    if progress.shortened_at:
        shortened_at = when(progress.shortened_at, case.zone)
        literal = when(hours_after(case.notice.at, NEWER_STATION_HOURS), case.zone)
        yield flag("eirp_increase_after_notice", at=shortened_at, literal=literal)
    harmless = [change for change in case.changes if not change.increase]
    if progress.window == "90d" and any(change.aimed_without_pattern for change in harmless):
        yield flag("pattern_assumed")


def _on_ending(case: CaseFacts, progress: CaseProgress) -> Iterator[Flag]:
    if progress.reopened_at:
        yield flag("reopened", at=when(progress.reopened_at, case.zone))
    if progress.relapsed_at:
        yield flag("relapsed", at=when(progress.relapsed_at, case.zone), days=FINAL_AFTER_DAYS)
    modified = any(case.notice.at < moment <= case.now for moment in case.interferer.moments)
    if progress.remedied_by == "signal" and not modified:
        yield flag("no_change_recorded")
    if _waiver_ended(case, progress):
        yield flag("waiver_expired")
    if progress.status == "open" and is_cut_enough(case, progress.terms.limit_dbm):
        yield flag("awaiting_measurement")
    if case.today.victim.exceeds:
        yield flag("victim_now_exceeds")


def _waiver_ended(case: CaseFacts, progress: CaseProgress) -> bool:
    if progress.waived_by is None:
        return False
    ran_out = progress.waived_by.until is not None and progress.waived_by.until < case.now
    return ran_out or case.waiver_under(case.terms_at(case.now)) is None
