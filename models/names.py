"""Finding the name on record that somebody probably meant."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

from models import limits

_PUNCTUATION = re.compile(r"[\W_]+")
_LEADING_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")
# Among shorter names, such as `tx` and `rx`, one character is the whole difference.
_SHORTEST_WITH_TYPO = 3


def likely_match(name: str, known: Iterable[str], *, typos: bool = True) -> str | None:
    """The known name that differs only in letter case, punctuation, leading zeros or by a typo.

    None if `name` is itself known, or if two names are equally close: a wrong guess is worse than
    none. To look up many names quickly, keep a `NameIndex`.
    """
    return NameIndex(frozenset(known)).likely_match(name, typos=typos)


class NameIndex:
    """Known names under each looser spelling. A table is built when it is first needed."""

    def __init__(self, names: frozenset[str]) -> None:
        self._names = names
        self._tables: dict[Callable[[str], str], dict[str, list[str]]] = {}

    def likely_match(self, name: str, *, typos: bool = True) -> str | None:
        if name in self._names or len(name) > limits.NAME_LENGTH:
            return None
        matches = self._respellings_of(name)
        if typos and not matches:
            matches = self._one_typo_from(name)
        if len(matches) != 1:
            return None
        return matches[0]

    def _respellings_of(self, name: str) -> list[str]:
        for respell in (str.casefold, _without_punctuation, _without_leading_zeros):
            spelling = respell(name)
            table = self._table(respell)
            if spelling and spelling in table:
                return table[spelling]
        return []

    def _one_typo_from(self, name: str) -> list[str]:
        typed = _without_punctuation(name)
        table = self._table(_without_punctuation)
        matches = []
        for spelling in table.keys() & set(_typos(typed, self._alphabet)):
            if max(len(spelling), len(typed)) >= _SHORTEST_WITH_TYPO:
                matches += table[spelling]
        return matches

    @cached_property
    def _alphabet(self) -> set[str]:
        return set("".join(self._table(_without_punctuation)))

    def _table(self, respell: Callable[[str], str]) -> dict[str, list[str]]:
        if respell not in self._tables:
            table = defaultdict(list)
            for name in self._names:
                table[respell(name)].append(name)
            self._tables[respell] = table
        return self._tables[respell]


def _without_punctuation(name: str) -> str:
    # Decomposed, an accent is a mark of its own, and goes with the punctuation.
    return _PUNCTUATION.sub("", unicodedata.normalize("NFKD", name).casefold())


def _without_leading_zeros(name: str) -> str:
    return _without_punctuation(_LEADING_ZEROS.sub("", name))


def _typos(text: str, alphabet: Iterable[str]) -> Iterator[str]:
    """The text with one character dropped, added, changed, or swapped with the next."""
    for place in range(len(text) + 1):
        before = text[:place]
        this = text[place : place + 1]
        after = text[place + 1 :]
        yield before + after
        yield before + after[:1] + this + after[1:]
        for character in alphabet:
            yield before + character + this + after
            yield before + character + after
