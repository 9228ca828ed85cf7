"""The names that a file uses: whose licensees they are, and which look like slips."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from models.errors import suggest
from models.events.schemas import Event, LicenseeDefined
from models.names import NameIndex
from models.unmatched.references import KnownNames
from remedyclock.importers.plans import Draft, some, standing, without
from remedyclock.importers.text import squash, tidy

# A search for a typo takes a moment. Past this many names, only respellings are looked for.
_MOST_TYPOS_SOUGHT = 500


def define_licensees(draft: Draft, named: Collection[str]) -> None:
    """Mark licensees as ours or as neighbors, and warn of the licensees that are still neither."""
    marks = _marks(draft, named)
    recorded = draft.load("licensee", sorted({*named, *marks}))
    for name, ours in marks.items():
        _mark(draft, name, recorded[name], ours=ours)
    unmarked = [name for name, events in recorded.items() if not events and name not in marks]
    if unmarked:
        options = f"{draft.option('ours', 'NAME')} or {draft.option('neighbors', 'NAME')}"
        listed = _with_matches(unmarked, on_record(draft, "licensee"))
        draft.warn(
            f"Not marked as ours, nor as a neighbor: {listed}. "
            f"Import again with {options}, "
            "so that alerts can say whose duty it is."
        )
    warn_of_lookalikes(draft, "licensee", named)


def warn_of_lookalikes(draft: Draft, kind: str, named: Collection[str]) -> None:
    """Warn of names that differ only in case, punctuation, or the zeros that Excel drops."""
    alike: dict[str, list[str]] = {}
    for name in sorted({*named, *on_record(draft, kind)}):
        alike.setdefault(squash(name).lstrip("0") or name, []).append(name)
    used = []
    for group in alike.values():
        if len(group) > 1 and any(name in named for name in group):
            used.append(" / ".join(group))
    if used:
        draft.warn(f"These look alike, but count as different {kind}s: {some(used)}.")


def warn_of_unknown(draft: Draft, kind: str, named: Iterable[str | None], effect: str) -> None:
    known = on_record(draft, kind)
    unknown = sorted(set(filter(None, named)).difference(known))
    if unknown:
        listed = _with_matches(unknown, known)
        draft.warn(f"No such {kind} is on record yet: {listed}. Until it is, {effect}.")


def on_record(draft: Draft, kind: str) -> list[str]:
    with draft.runtime.database.read() as connection:
        return sorted(KnownNames(connection).names(kind))


def _with_matches(unknown: list[str], known: Iterable[str]) -> str:
    """The names as a phrase, led by those that have a likely match."""
    index = NameIndex(frozenset(known))
    matched = []
    others = []
    for position, name in enumerate(unknown):
        match = index.likely_match(name, typos=position < _MOST_TYPOS_SOUGHT)
        if match:
            matched.append(f"{name} (did you mean {match}?)")
        else:
            others.append(name)
    return some(matched + others)


def _marks(draft: Draft, named: Collection[str]) -> dict[str, bool]:
    """Whether each licensee that the user marked is ours."""
    marks: dict[str, bool] = {}
    for option, ours in (("ours", True), ("neighbors", False)):
        place = draft.option(option)
        for name in filter(None, map(tidy, getattr(draft.options, option))):
            if name not in named:
                draft.fault(f"the file has no licensee {name}{suggest(name, named)}", place)
            elif marks.setdefault(name, ours) != ours:
                draft.fault(f"{name} cannot be both ours and a neighbor", place)
    return marks


def _mark(draft: Draft, name: str, recorded: list[Event], *, ours: bool) -> None:
    current = standing(recorded)
    if isinstance(current, LicenseeDefined) and current.ours == ours:
        return
    content = {"type": "licensee.defined", "licensee": name}
    if current:
        content = without(current)
    role = "ours" if ours else "a neighbor"
    draft.redefine(recorded, {**content, "ours": ours}, f"Mark licensee {name} as {role}.", None)
