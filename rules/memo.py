"""A function's results, which can also be put in ahead of the call."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Memo(Generic[Key, Value]):
    """A cache for results that are cheaper by the batch. Safe to share by threads."""

    def __init__(self, compute: Callable[[Key], Value], size: int) -> None:
        self._compute = compute
        self._size = size
        self._results: dict[Key, Value] = {}

    def __call__(self, key: Key) -> Value:
        try:
            return self._results[key]
        except KeyError:
            pass
        value = self._compute(key)
        self.remember(key, value)
        return value

    def unknown(self, keys: Iterable[Key]) -> list[Key]:
        """Those that have no result yet, each once."""
        return [key for key in dict.fromkeys(keys) if key not in self._results]

    def remember(self, key: Key, value: Value) -> None:
        # Starting again when full needs no lock, and no note of what was used when.
        if len(self._results) >= self._size:
            self._results.clear()
        self._results[key] = value
