"""The stations and the level that a message seems to name. Where it names several, none."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterable
from typing import NamedTuple, TypeVar

import sqlalchemy as sa

from models import subjects
from models.events import catalog
from rules.agreements import LIMIT_DBM
from rules.wording import DASHES
from worker.intake.mailbox.message import Message
from worker.runtime.process import Runtime
from worker.watch.network import load_facts

Item = TypeVar("Item")

_SEARCHED = 20_000
_WEAKEST_DBM = -250
_LEVEL = re.compile(
    r"""
    (?<![\w.]) (?:-\ ?|minus\ ) (?P<level>\d{2,3}(?:[.,]\d+)?) \ ?dBm\b
    (?:
        ,?\ ? (?: \( | / | (?:measured\ )?(?:in|per|over|across) ) \ ?(?:an?\ )?
        (?P<width>\d{1,3}(?:[.,]\d+)?)? [ -]? (?P<prefix>[Mk])Hz
    )?
    """,
    re.IGNORECASE | re.VERBOSE,
)
_NOUN = r"(?:(?:base |cell )?(?:station|site)|tower|receiver|transmitter)"
# As the sender would put it: theirs is the station that suffers.
_CUES = {"interferer": "your|interferer|interfering", "victim": "our|my|victim|affected"}
# A word with a digit in it, after "site" or the like.
_UNREGISTERED = re.compile(rf"\b{_NOUN}(?: ID)?:? #?((?=[\w-]*\d)\w[\w-]{{1,40}})", re.IGNORECASE)
_LEVEL_OR_RULE = re.compile(
    r"\d ?dB(?:m|W|[uµμ]V?)\b|\b27\.12\d\d|\b47 ?C\.?F\.?R|\bPart 27\b|height benchmark",
    re.IGNORECASE,
)
# Not as part of an address, since ours may well be interference@.
_INTERFERENCE = re.compile(r"(?:harmful|channel|causing|causes) interference\b(?!@)", re.IGNORECASE)


class Suggestions(NamedTuple):
    interferer: str | None = None
    victim: str | None = None
    level_dbm: float | None = None
    bandwidth_mhz: float | None = None

    def flags(self) -> str:
        """These values as `mail confirm` takes them."""
        flags = []
        for name, value in self._asdict().items():
            if value is not None:
                flags.append(f"--{name.replace('_', '-')}={shlex.quote(str(value))}")
        return " ".join(flags)


def suggestions_in(runtime: Runtime, message: Message) -> Suggestions:
    text = _normalize(f"{message.subject}. {message.text[:_SEARCHED]}")
    stations = _stations_by_role(runtime, text)
    level_dbm, bandwidth_mhz = _level(text)
    return Suggestions(
        _only(stations["interferer"]), _only(stations["victim"]), level_dbm, bandwidth_mhz
    )


def may_be_notice(connection: sa.Connection, text: str) -> bool:
    """Whether the text names a station, a level or the rule, or complains of interference."""
    text = _normalize(text)
    if _LEVEL_OR_RULE.search(text) or _INTERFERENCE.search(text) or _UNREGISTERED.search(text):
        return True
    return bool(_registered_stations(connection, text))


def _normalize(text: str) -> str:
    return " ".join(text.translate(DASHES).split())


def _only(items: Iterable[Item]) -> Item | None:
    """The one value that the items have, or None if they have none or several."""
    distinct = set(items)
    return distinct.pop() if len(distinct) == 1 else None


def _level(text: str) -> tuple[float | None, float | None]:
    """The measured level, and the bandwidth that it was measured in."""
    levels = []
    bandwidths = []
    for found in _LEVEL.finditer(text):
        level = -_number(found["level"])
        # A notice usually quotes the limit, and taking that for its level would rule the duty out.
        if level == LIMIT_DBM or level < _WEAKEST_DBM:
            continue
        levels.append(level)
        if bandwidth := _bandwidth_mhz(found):
            bandwidths.append(bandwidth)
    only_level = _only(levels)
    if only_level is None:
        return None, None
    return only_level, _only(bandwidths)


def _bandwidth_mhz(level: re.Match[str]) -> float | None:
    if not level["prefix"]:
        return None
    # "dBm/MHz" means in one megahertz.
    width = _number(level["width"] or "1")
    return width / 1_000 if level["prefix"].lower() == "k" else width


def _number(digits: str) -> float:
    return float(digits.replace(",", "."))


def _stations_by_role(runtime: Runtime, text: str) -> dict[str, list[str]]:
    """A station's role comes from the words before its name, or else from whose it is."""
    with runtime.database.read() as connection:
        names = _stations_named(connection, text)
    facts = load_facts(runtime, [subjects.key("station", name) for name in names])
    stations: dict[str, list[str]] = {role: [] for role in _CUES}
    for name in names:
        ours = facts.is_ours(facts.history(name).states[-1].licensee)
        if role := _cued_role(name, text):
            stations[role].append(name)
        elif ours:
            stations["interferer"].append(name)
        elif ours is False:
            stations["victim"].append(name)
    return stations


def _cued_role(name: str, text: str) -> str | None:
    roles = []
    for role, cue in _CUES.items():
        if re.search(rf"\b(?:{cue})(?: {_NOUN})?:? {_mention(name)}", text, re.IGNORECASE):
            roles.append(role)
    return _only(roles)


def _stations_named(connection: sa.Connection, text: str) -> list[str]:
    found = _registered_stations(connection, text)
    registered = [name.casefold() for name in found]
    for name in dict.fromkeys(_UNREGISTERED.findall(text)):
        if not any(each.startswith(name.casefold()) for each in registered):
            found.append(name)

    def is_start_of_another(name: str) -> bool:
        return any(other.startswith(f"{name} ") for other in found)

    return [name for name in found if not is_start_of_another(name)]


def _registered_stations(connection: sa.Connection, text: str) -> list[str]:
    words = set(re.findall(r"\w+", text.casefold()))
    found = []
    for name in catalog.names(connection, "station"):
        # This spares compiling a pattern for each of thousands of stations.
        if not words.issuperset(re.findall(r"\w+", name.casefold())):
            continue
        pattern = _mention(name)
        # A name as short as "A" or "12" counts only where the text calls it a station.
        if len(name) <= 2:
            pattern = f"{_NOUN}:? {pattern}"
        if re.search(pattern, text, re.IGNORECASE):
            found.append(name)
    return found


def _mention(name: str) -> str:
    """A pattern for the name, where it is not part of a longer word or number."""
    return rf"(?<![\w.-]){re.escape(name.translate(DASHES))}(?![\w-]|\.\d)"
