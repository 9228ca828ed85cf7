"""Things about a case that a person should look at. A flag never changes the status."""

from __future__ import annotations

from collections.abc import Iterator

from rules.benchmark import Standing
from rules.cases.course import FINAL_AFTER_DAYS, Course
from rules.cases.duty import reasons_against
from rules.cases.record import Record
from rules.cases.remedy import excess_db
from rules.verdicts import Flag
from rules.windows import NEWER_STATION_HOURS, hours_after, local_date
from rules.wording import listing, when

CLOSE_CALL_M = 10
GROUND_MISMATCH_M = 30

Raised = Iterator[tuple[str, str]]


def raise_flags(record: Record, course: Course | None) -> list[Flag]:
    raised = [
        *_on_sites(record),
        *_on_interferer(record),
        *_on_dates(record),
        *_on_doubtful_facts(record),
    ]
    if course:
        raised += [*_on_window(record, course), *_on_ending(record, course)]
    else:
        raised += _on_no_duty(record)
    return [Flag(code=code, text=text) for code, text in raised]


def _on_sites(record: Record) -> Raised:
    pair = record.at_receipt
    if close := _names(
        s for s in pair if s.margin_m is not None and abs(s.margin_m) <= CLOSE_CALL_M
    ):
        yield (
            "close_call",
            (
                f"The margin of {close} is {CLOSE_CALL_M} m or less, which terrain data alone "
                "can account for. A survey could change the result."
            ),
        )
    if inside := _names(standing for standing in pair if standing.inside_other_area):
        yield (
            "inside_other_area",
            (
                f"The coordinates of {inside} lie inside the other station's area, so there is "
                "no benchmark. Check the coordinates and the boundary."
            ),
        )
    if mismatched := _names(standing for standing in pair if _ground_mismatch(standing)):
        yield (
            "ground_mismatch",
            (
                f"The surveyed ground at {mismatched} is more than {GROUND_MISMATCH_M} m from the "
                "terrain file's. Check the coordinates, and whether either is in feet."
            ),
        )
    if estimated := [s.other_area.name for s in pair if s.other_area and s.other_area.estimated]:
        yield (
            "area_estimated",
            f"The boundary of {listing(estimated)} is an estimate. Check it against the license.",
        )


def _names(standings: Iterator[Standing]) -> str:
    return listing([standing.station.name or "" for standing in standings])


def _ground_mismatch(standing: Standing) -> bool:
    surveyed, mapped = standing.station.ground_m, standing.radial.ground_m
    return (
        surveyed is not None and mapped is not None and abs(surveyed - mapped) > GROUND_MISMATCH_M
    )


def _on_interferer(record: Record) -> Raised:
    states = (record.at_receipt.interferer.station, record.today.interferer.station)
    sectors = [sector for state in states for sector in state.sectors_on(record.path.spectrum)]
    if unknown := sorted({sector.name for sector in sectors if sector.eirp_dbm is None}):
        yield (
            "eirp_unknown",
            (
                f"No EIRP is on file for co-channel sector {listing(unknown)} of the interferer, "
                "so any change to it counts as an increase."
            ),
        )
    moves = [
        moment
        for moment, before, after in record.interferer.changes(record.now)
        if before.position and before.position != after.position
    ]
    if moves:
        yield (
            "moved",
            (
                f"The interferer moved on {when(moves[-1], record.zone)}. Counsel may see a new "
                "station, which commenced then."
            ),
        )


def _on_dates(record: Record) -> Raised:
    if record.notice.time_assumed:
        yield (
            "time_assumed",
            "The notice has a date but no time, so the clock runs from the start of that day.",
        )


def _on_doubtful_facts(record: Record) -> Raised:
    """Each is taken as given, and could hide a duty or lengthen a window if it is wrong."""
    notice, facts, histories = record.notice, record.facts, (record.interferer, record.victim)
    changes = (change for history in histories for change in history.changes(record.now))
    if added := {new.name or "" for _, old, new in changes if old.sectors is None and new.sectors}:
        yield (
            "sectors_assumed",
            (
                f"The sectors of {listing(sorted(added))} were first given in a modification, and"
                " are taken to be all of them, and new. If not, correct the registration."
            ),
        )
    day = local_date(notice.at, record.zone)
    if unborn := _names(s for s in record.at_receipt if (s.station.commenced or day) > day):
        yield (
            "commenced_after_receipt",
            f"The start date of {unborn} is after the notice. Check it.",
        )
    measured = any(each.at <= notice.at for each in facts.measurements.get(notice.name, ()))
    if measured or facts.withdrawn.get(notice.name, notice.at) < notice.at:
        yield (
            "dated_before_receipt",
            (
                "A withdrawal or a measurement is dated no later than the notice. Check its time: "
                "such a withdrawal ends the case, and such a measurement does not count."
            ),
        )


def _on_no_duty(record: Record) -> Raised:
    limit_dbm = record.terms_at(record.notice.at).limit_dbm
    if not reasons_against(record.today, record.level_dbm, limit_dbm):
        yield (
            "would_now_apply",
            "The facts have changed since receipt: the same notice would carry a duty today.",
        )


def _on_window(record: Record, course: Course) -> Raised:
    if course.deemed and course.deemed == record.at_receipt.victim.station.commenced:
        yield (
            "same_day_start",
            (
                f"Both stations commenced on {course.deemed}. The rule is silent on a tie, "
                "so the shorter window applies."
            ),
        )
    if course.shortened_at:
        literal = hours_after(record.notice.at, NEWER_STATION_HOURS)
        yield (
            "eirp_increase_after_notice",
            (
                "EIRP toward the victim rose after the notice, which cut the window to 24 hours"
                f" from {when(course.shortened_at, record.zone)}. Read literally, the rule would"
                f" count from receipt, and the deadline would be {when(literal, record.zone)}."
            ),
        )
    if course.window == "90d" and any(
        change.aimed_without_pattern and not change.increase for change in record.changes
    ):
        yield (
            "pattern_assumed",
            (
                "A turn or tilt was judged no increase with a generic antenna. The real pattern "
                "could put a side lobe on the victim and make this 24 hours; supply it."
            ),
        )


def _on_ending(record: Record, course: Course) -> Raised:
    if course.reopened_at:
        yield (
            "reopened",
            (
                f"The remedy stopped holding on {when(course.reopened_at, record.zone)}, "
                "and the case reopened."
            ),
        )
    if course.relapsed_at:
        yield (
            "relapsed",
            (
                f"The remedy stopped holding on {when(course.relapsed_at, record.zone)}, after its "
                f"{FINAL_AFTER_DAYS} days to become final. Expect a new notice."
            ),
        )
    modified = any(record.notice.at < moment <= record.now for moment in record.interferer.moments)
    if course.remedied_by == "signal" and not modified:
        yield (
            "no_change_recorded",
            (
                "The level fell, but no change to the interferer is on record. "
                "Interference comes and goes with the weather."
            ),
        )
    if _waiver_ended(record, course):
        yield (
            "waiver_expired",
            (
                "The agreement that waived this case no longer stands. A new notice would start a"
                " clock."
            ),
        )
    if course.status == "open" and _cut_enough(record, course):
        yield (
            "awaiting_measurement",
            (
                "EIRP toward the victim has been cut by enough, on paper. "
                "Only a measurement at the victim's receiver closes the case."
            ),
        )
    if record.today.victim.exceeds:
        yield (
            "victim_now_exceeds",
            (
                "The victim has risen above its own benchmark since receipt. The clock keeps "
                "running; ask counsel whether § 27.1221(e) now applies."
            ),
        )


def _waiver_ended(record: Record, course: Course) -> bool:
    if course.waived_by is None:
        return False
    ran_out = course.waived_by.until is not None and course.waived_by.until < record.now
    return ran_out or record.waiver_under(record.terms_at(record.now)) is None


def _cut_enough(record: Record, course: Course) -> bool:
    needed = excess_db(record, course.terms.limit_dbm)
    latest = record.latest_measurement(record.now)
    then = record.interferer.at(latest.at if latest else record.notice.at)
    today = record.today.interferer.station
    if needed is None or then.sectors == today.sectors:
        return False
    was, now = record.path.strongest_dbm(then), record.path.strongest_dbm(today)
    return was is not None and now is not None and round(was - now - needed, 9) >= 0
