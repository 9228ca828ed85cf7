"""What staff can do next, as links to forms that are already filled in."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from models import subjects
from models.events.load import effective_events
from models.events.schemas import Event
from remedyclock.evidence.casefile import CaseFile
from remedyclock.web.console.forms.definitions import FORM_FOR_TYPE, FORMS, Field
from remedyclock.web.console.forms.doubts import near_match
from remedyclock.web.console.rendering import link
from rules.cases.explanation import describe_missing
from rules.complaints import ComplaintVerdict
from rules.verdicts import CaseVerdict
from worker.alerts.links import page_path
from worker.runtime.process import Runtime


class Link(NamedTuple):
    text: str
    path: str | None


class NearMatch(NamedTuple):
    """A name in a clock's first event that is not on record, and the one that it may be."""

    field: Field
    typed: str
    match: str
    use_match: str
    add_new: str | None


def ways_to_start_a_clock() -> list[Link]:
    """The board's buttons. Every page has the one for a notice, so it is left out."""
    buttons = []
    for name, form in FORMS.items():
        if form.starts_clock and name != "notice":
            buttons.append(Link(form.button or form.title, f"/record/{name}"))
    return buttons


def opening_event(case: CaseFile, subject: str) -> str | None:
    """The id of the event that started this clock, or registered this station."""
    event = _opener(case, subject)
    return event.id if event else None


def near_matches(runtime: Runtime, case: CaseFile) -> list[NearMatch]:
    opener = _opener(case, case.clock.subject)
    if opener is None or opener.type not in FORM_FOR_TYPE:
        return []
    form_name = FORM_FOR_TYPE[opener.type]
    values = opener.content()
    found = []
    for field in FORMS[form_name].fields:
        typed = values.get(field.name)
        if not field.suggests or not isinstance(typed, str):
            continue
        match = near_match(runtime, field.suggests, typed)
        # The other party is no candidate, however alike the two names are.
        if match is None or match in values.values():
            continue
        use_match = _form_link(case, form_name, correct=opener.id, **{field.name: match})
        add_new = None
        if field.suggests in FORMS:
            add_new = _form_link(case, field.suggests, **{field.suggests: typed})
        found.append(NearMatch(field, typed, match, use_match, add_new))
    return found


def actions_for(case: CaseFile) -> list[Link]:
    """The buttons on a clock's page: one for each form that is about its kind of clock."""
    verdict = case.clock.verdict
    opening = opening_event(case, case.clock.subject)
    if opening is None:
        return []
    actions: list[Link] = []
    corrections = []
    for name, form in FORMS.items():
        if name in _SPECIAL_BUTTONS:
            actions += _SPECIAL_BUTTONS[name](case)
        elif form.clock_kind != verdict.kind:
            continue
        elif form.starts_clock:
            corrections.append(Link(f"Correct the {name}", _form_link(case, name, correct=opening)))
        else:
            actions.append(_button(case, name, **{verdict.name_field: verdict.name}))
    return actions + corrections


def missing_facts(case: CaseFile, matches: list[NearMatch]) -> list[Link]:
    """Each fact that keeps a case provisional, and where to supply it."""
    verdict = case.clock.verdict
    if not isinstance(verdict, CaseVerdict):
        return []
    use_match = {each.field.name: each.use_match for each in matches}
    facts = []
    for path in verdict.missing:
        where = use_match.get(path) or _where_to_supply(case, verdict, path)
        facts.append(Link(describe_missing(path), where))
    return facts


def _opener(case: CaseFile, subject: str) -> Event | None:
    for event in effective_events(case.stored):
        if event.opens and event.subject == subject:
            return event
    return None


def _where_to_supply(case: CaseFile, verdict: CaseVerdict, path: str) -> str | None:
    role, _, fact = path.partition(".")
    if fact == "terrain":
        return None
    if fact == "boundary":
        return "/import"
    station = {"interferer": verdict.interferer.station, "victim": verdict.victim.station}.get(role)
    if station is None:
        return _form_link(case, "notice", correct=opening_event(case, case.clock.subject))
    subject = subjects.key("station", station)
    if fact == "eirp_dbm":
        # It may be missing from any of the station's events, so the user picks from its history.
        return page_path(subject)
    registration = opening_event(case, subject)
    if registration:
        return _form_link(case, "station", correct=registration)
    return _form_link(case, "station", station=station)


def _modify_the_interferer(case: CaseFile) -> Iterator[Link]:
    verdict = case.clock.verdict
    if not isinstance(verdict, CaseVerdict):
        return
    if verdict.interferer.station and "interferer" not in verdict.missing:
        yield _button(case, "modification", station=verdict.interferer.station)


def _agree_between_the_parties(case: CaseFile) -> Iterator[Link]:
    verdict = case.clock.verdict
    if not isinstance(verdict, CaseVerdict) or case.case_facts is None:
        return
    parties = case.case_facts.parties
    licensees = _lines(parties.owed_by, parties.owed_to)
    stations = _lines(verdict.interferer.station, verdict.victim.station)
    yield _button(case, "agreement", licensees=licensees, stations=stations)


def _attenuate_each_station(case: CaseFile) -> Iterator[Link]:
    verdict = case.clock.verdict
    if not isinstance(verdict, ComplaintVerdict):
        return
    for owed in verdict.obligations:
        if not owed.attenuated_at:
            path = _form_link(case, "attenuation", complaint=verdict.name, station=owed.station)
            yield Link(f"Record that {owed.station} attenuated", path)


# The forms that are filled in with more than the clock's name.
_SPECIAL_BUTTONS: dict[str, Callable[[CaseFile], Iterator[Link]]] = {
    "modification": _modify_the_interferer,
    "agreement": _agree_between_the_parties,
    "attenuation": _attenuate_each_station,
}


def _button(case: CaseFile, name: str, /, **filled: object) -> Link:
    form = FORMS[name]
    return Link(form.button or form.title, _form_link(case, name, **filled))


def _form_link(case: CaseFile, name: str, /, **filled: object) -> str:
    return link(f"/record/{name}", filled, back=page_path(case.clock.subject))


def _lines(*names: str | None) -> str:
    return "\n".join(filter(None, names))
