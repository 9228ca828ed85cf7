"""The stations and the level that a message seems to name. Where it names several, none."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeVar

from models import subjects
from models.events import catalog
from rules.agreements import LIMIT_DBM
from rules.wording import DASHES
from worker.intake.mailbox.message import Message
from worker.runtime.process import Runtime
from worker.watch.network import load_facts

Item = TypeVar("Item")

_SEARCHED = 20_000
_LEVEL = re.compile(
    r"(?<![\w.])(?:- ?|minus )(\d{2,3}(?:[.,]\d+)?) ?dBm\b"
    r"(?:,? ?(?:\(|/|(?:measured )?(?:in|per|over|across)) ?(?:an? )?(\d{1,3}(?:[.,]\d+)?)?["
    r" -]?([Mk])Hz)?",
    re.IGNORECASE,
)
_NOUN = r"(?:(?:base |cell )?(?:station|site)|tower|receiver|transmitter)"
# As the sender would put it: theirs is the station that suffers.
_CUES = {"interferer": "your|interferer|interfering", "victim": "our|my|victim|affected"}
_UNREGISTERED = re.compile(rf"\b{_NOUN}:? ((?=[\w-]*\d)\w[\w-]{{1,40}})", re.IGNORECASE)


class Suggestions(NamedTuple):
    interferer: str | None = None
    victim: str | None = None
    level_dbm: float | None = None
    bandwidth_mhz: float | None = None

    def flags(self) -> str:
        """As `mail confirm` takes them."""
        given = ((name, value) for name, value in self._asdict().items() if value is not None)
        return " ".join(f"--{k.replace('_', '-')}={shlex.quote(str(v))}" for k, v in given)


def suggestions_in(runtime: Runtime, message: Message) -> Suggestions:
    text = " ".join(f"{message.subject}. {message.text[:_SEARCHED]}".translate(DASHES).split())
    roles = dict(_roles(runtime, text))
    interferer, victim = (_only(n for n in roles if roles[n] == role) for role in _CUES)
    return Suggestions(interferer, victim, *_level(text))


def _only(items: Iterable[Item]) -> Item | None:
    distinct = set(items)
    return distinct.pop() if len(distinct) == 1 else None


def _level(text: str) -> tuple[float | None, float | None]:
    found = [(-_number(each[1]), _bandwidth_mhz(each)) for each in _LEVEL.finditer(text)]
    # A notice usually quotes the limit, and taking that for its level would rule the duty out.
    measured = [(level, width) for level, width in found if -250 <= level != LIMIT_DBM]
    level = _only(level for level, _ in measured)
    return level, level and _only(width for _, width in measured if width)


def _bandwidth_mhz(level: re.Match[str]) -> float | None:
    if not level[3]:
        return None
    return _number(level[2] or "1") / (1_000 if level[3].lower() == "k" else 1)


def _number(digits: str) -> float:
    return float(digits.replace(",", "."))


def _roles(runtime: Runtime, text: str) -> Iterator[tuple[str, str | None]]:
    """By the words before a station's name, or else by whose it is."""
    names = _stations_named(runtime, text)
    facts = load_facts(runtime, [subjects.key("station", name) for name in names])
    for name in names:
        cued = _only(
            role
            for role, cue in _CUES.items()
            if re.search(rf"\b(?:{cue})(?: {_NOUN})?:? {_mention(name)}", text, re.IGNORECASE)
        )
        ours = facts.is_ours(facts.history(name).states[-1].licensee)
        yield name, cued or (None if ours is None else "interferer" if ours else "victim")


def _stations_named(runtime: Runtime, text: str) -> list[str]:
    with runtime.database.read() as connection:
        recorded = catalog.names(connection, "station")
    words = set(re.findall(r"\w+", text.casefold()))
    likely = (name for name in recorded if words.issuperset(re.findall(r"\w+", name.casefold())))
    # A name as short as "A" or "12" counts only where the text calls it a station.
    found = [
        name
        for name in likely
        if re.search(("" if len(name) > 2 else f"{_NOUN}:? ") + _mention(name), text, re.IGNORECASE)
    ]
    found += [
        name
        for name in dict.fromkeys(_UNREGISTERED.findall(text))
        if not any(each.casefold().startswith(name.casefold()) for each in found)
    ]
    return [name for name in found if not any(other.startswith(f"{name} ") for other in found)]


def _mention(name: str) -> str:
    return rf"(?<![\w.-]){re.escape(name.translate(DASHES))}(?![\w-]|\.\d)"
