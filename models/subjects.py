"""A subject is what an event is about, written as one key: `station:A`, `case:N-17`."""

from __future__ import annotations

from collections.abc import Iterable


def key(kind: str, name: str) -> str:
    return f"{kind}:{name}"


def split(subject: str) -> tuple[str, str]:
    kind, _, name = subject.partition(":")
    return kind, name


def agreements_between(*licensees: str) -> str:
    return key("agreement", " & ".join(sorted(licensees)))


def names(kind: str, subjects: Iterable[str]) -> set[str]:
    """The names of those subjects that are of this kind."""
    return {name for its_kind, name in map(split, subjects) if its_kind == kind}
