"""Things about a case that a person should look at. A flag never changes the status."""

from __future__ import annotations

from collections.abc import Iterator

from rules.benchmark import BenchmarkResult
from rules.cases.case_facts import CaseFacts
from rules.cases.duty import reasons_against
from rules.cases.flag_texts import flag
from rules.cases.progress import FINAL_AFTER_DAYS, CaseProgress
from rules.cases.remedy import excess_db
from rules.verdicts import Flag
from rules.windows import NEWER_STATION_HOURS, hours_after, local_date
from rules.wording import listing, when

CLOSE_CALL_M = 10
GROUND_MISMATCH_M = 30


def raise_flags(record: CaseFacts, progress: CaseProgress | None) -> list[Flag]:
    raised = [*_on_sites(record), *_on_interferer(record), *_on_doubtful_facts(record)]
    if progress is None:
        return [*raised, *_on_no_duty(record)]
    return [*raised, *_on_window(record, progress), *_on_ending(record, progress)]


def _on_sites(record: CaseFacts) -> Iterator[Flag]:
    pair = record.at_receipt
    if close := _names(standing for standing in pair if _is_close(standing)):
        yield flag("close_call", stations=close, meters=CLOSE_CALL_M)
    if inside := _names(standing for standing in pair if standing.inside_other_area):
        yield flag("inside_other_area", stations=inside)
    if mismatched := _names(standing for standing in pair if _ground_mismatch(standing)):
        yield flag("ground_mismatch", stations=mismatched, meters=GROUND_MISMATCH_M)
    if estimated := [s.other_area.name for s in pair if s.other_area and s.other_area.estimated]:
        yield flag("area_estimated", areas=listing(estimated))


def _names(standings: Iterator[BenchmarkResult]) -> str:
    return listing([standing.station.name or "" for standing in standings])


def _is_close(standing: BenchmarkResult) -> bool:
    return standing.margin_m is not None and abs(standing.margin_m) <= CLOSE_CALL_M


def _ground_mismatch(standing: BenchmarkResult) -> bool:
    surveyed, mapped = standing.station.ground_m, standing.radial.ground_m
    return (
        surveyed is not None and mapped is not None and abs(surveyed - mapped) > GROUND_MISMATCH_M
    )


def _on_interferer(record: CaseFacts) -> Iterator[Flag]:
    states = (record.at_receipt.interferer.station, record.today.interferer.station)
    sectors = [sector for state in states for sector in state.sectors_on(record.path.spectrum)]
    if unknown := sorted({sector.name for sector in sectors if sector.eirp_dbm is None}):
        yield flag("eirp_unknown", sectors=listing(unknown))
    moves = [
        moment
        for moment, before, after in record.interferer.changes(record.now)
        if before.position and before.position != after.position
    ]
    if moves:
        yield flag("moved", at=when(moves[-1], record.zone))


def _on_doubtful_facts(record: CaseFacts) -> Iterator[Flag]:
    """Each is taken as given, and could hide a duty or lengthen a window if it is wrong."""
    if record.notice.time_assumed:
        yield flag("time_assumed")
    notice, facts, histories = record.notice, record.facts, (record.interferer, record.victim)
    changes = (change for history in histories for change in history.changes(record.now))
    if added := {new.name or "" for _, old, new in changes if old.sectors is None and new.sectors}:
        yield flag("sectors_assumed", stations=listing(sorted(added)))
    day = local_date(notice.at, record.zone)
    if early := _names(s for s in record.at_receipt if (s.station.commenced or day) > day):
        yield flag("commenced_after_receipt", stations=early)
    measured = any(each.at <= notice.at for each in facts.measurements.get(notice.name, ()))
    if measured or facts.withdrawn.get(notice.name, notice.at) < notice.at:
        yield flag("dated_before_receipt")


def _on_no_duty(record: CaseFacts) -> Iterator[Flag]:
    limit_dbm = record.terms_at(record.notice.at).limit_dbm
    if not reasons_against(record.today, record.level_dbm, limit_dbm):
        yield flag("would_now_apply")


def _on_window(record: CaseFacts, progress: CaseProgress) -> Iterator[Flag]:
    if progress.deemed and progress.deemed == record.at_receipt.victim.station.commenced:
        yield flag("same_day_start", day=progress.deemed)
    if progress.shortened_at:
        literal = when(hours_after(record.notice.at, NEWER_STATION_HOURS), record.zone)
        yield flag(
            "eirp_increase_after_notice",
            at=when(progress.shortened_at, record.zone),
            literal=literal,
        )
    if progress.window == "90d" and any(
        change.aimed_without_pattern and not change.increase for change in record.changes
    ):
        yield flag("pattern_assumed")


def _on_ending(record: CaseFacts, progress: CaseProgress) -> Iterator[Flag]:
    if progress.reopened_at:
        yield flag("reopened", at=when(progress.reopened_at, record.zone))
    if progress.relapsed_at:
        yield flag("relapsed", at=when(progress.relapsed_at, record.zone), days=FINAL_AFTER_DAYS)
    modified = any(record.notice.at < moment <= record.now for moment in record.interferer.moments)
    if progress.remedied_by == "signal" and not modified:
        yield flag("no_change_recorded")
    if _waiver_ended(record, progress):
        yield flag("waiver_expired")
    if progress.status == "open" and _cut_enough(record, progress):
        yield flag("awaiting_measurement")
    if record.today.victim.exceeds:
        yield flag("victim_now_exceeds")


def _waiver_ended(record: CaseFacts, progress: CaseProgress) -> bool:
    if progress.waived_by is None:
        return False
    ran_out = progress.waived_by.until is not None and progress.waived_by.until < record.now
    return ran_out or record.waiver_under(record.terms_at(record.now)) is None


def _cut_enough(record: CaseFacts, progress: CaseProgress) -> bool:
    needed = excess_db(record, progress.terms.limit_dbm)
    latest = record.latest_measurement(record.now)
    then = record.interferer.at(latest.at if latest else record.notice.at)
    today = record.today.interferer.station
    if needed is None or then.sectors == today.sectors:
        return False
    was, now = record.path.strongest_dbm(then), record.path.strongest_dbm(today)
    return was is not None and now is not None and round(was - now - needed, 9) >= 0
