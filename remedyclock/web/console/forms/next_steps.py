"""What staff can do next from a clock's page, as links to forms that are already filled in."""

from __future__ import annotations

from collections.abc import Iterator

from models import subjects
from models.events.load import effective_events
from remedyclock.evidence.casefile import CaseFile
from remedyclock.web.console.rendering import link
from rules.cases.explanation import describe_missing
from rules.complaints import ComplaintVerdict
from rules.verdicts import CaseVerdict
from worker.alerts.links import page_path

Link = tuple[str, str | None]


def form_link(case: CaseFile, form: str, **filled: object) -> str:
    return link(f"/record/{form}", filled, back=page_path(case.clock.subject))


def opening_event(case: CaseFile, subject: str) -> str | None:
    return next(
        (e.id for e in effective_events(case.stored) if e.opens and e.subject == subject), None
    )


def actions_for(case: CaseFile) -> list[Link]:
    verdict, opening = case.clock.verdict, opening_event(case, case.clock.subject)
    if opening is None:
        return []
    if isinstance(verdict, CaseVerdict):
        actions = list(_on_case(case, verdict))
    elif isinstance(verdict, ComplaintVerdict):
        actions = list(_on_complaint(case, verdict))
    else:
        actions = [("Record that it was answered", form_link(case, "answer", request=verdict.name))]
    form = "notice" if verdict.kind == "case" else verdict.kind
    return [*actions, (f"Correct the {form}", form_link(case, form, correct=opening))]


def _on_case(case: CaseFile, verdict: CaseVerdict) -> Iterator[Link]:
    stations = [name for name in (verdict.interferer.station, verdict.victim.station) if name]
    if verdict.interferer.station and "interferer" not in verdict.missing:
        yield (
            "Record a modification",
            form_link(case, "modification", station=verdict.interferer.station),
        )
    yield "Record a measurement", form_link(case, "measurement", notice=verdict.notice)
    parties = case.record.parties if case.record else None
    licensees = filter(None, (parties.owed_by, parties.owed_to) if parties else ())
    yield (
        "Record an agreement",
        form_link(case, "agreement", licensees="\n".join(licensees), stations="\n".join(stations)),
    )
    yield "Record a withdrawal", form_link(case, "withdrawal", notice=verdict.notice)


def _on_complaint(case: CaseFile, verdict: ComplaintVerdict) -> Iterator[Link]:
    for owed in (each for each in verdict.obligations if not each.attenuated_at):
        yield (
            f"Record that {owed.station} attenuated",
            form_link(case, "attenuation", complaint=verdict.name, station=owed.station),
        )
    yield "Record that it was resolved", form_link(case, "resolution", complaint=verdict.name)


def missing_facts(case: CaseFile) -> list[Link]:
    verdict = case.clock.verdict
    if not isinstance(verdict, CaseVerdict):
        return []
    return [
        (describe_missing(path), _where_to_supply(case, verdict, path)) for path in verdict.missing
    ]


def _where_to_supply(case: CaseFile, verdict: CaseVerdict, path: str) -> str | None:
    role, _, fact = path.partition(".")
    station = {"interferer": verdict.interferer.station, "victim": verdict.victim.station}.get(role)
    if fact == "terrain":
        return None
    if fact == "boundary":
        return "/import"
    if station is None:
        return form_link(case, "notice", correct=opening_event(case, case.clock.subject))
    if fact == "eirp_dbm":
        return page_path(subjects.key("station", station))
    registration = opening_event(case, subjects.key("station", station))
    return form_link(
        case, "station", correct=registration, station=None if registration else station
    )
