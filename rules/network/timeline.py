"""Something whose state changes at known moments."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Generic, TypeVar

State = TypeVar("State")


@dataclass(slots=True)
class Timeline(Generic[State]):
    """`states[0]` holds from the beginning, and `states[n + 1]` from `moments[n]`."""

    states: list[State]
    moments: list[datetime] = field(default_factory=list)

    def add(self, moment: datetime, state: State) -> None:
        """Append in order of time. Changes at the same moment count as one."""
        if self.moments and self.moments[-1] == moment:
            self.states[-1] = state
        else:
            self.moments.append(moment)
            self.states.append(state)

    def at(self, moment: datetime) -> State:
        return self.states[bisect_right(self.moments, moment)]

    def changes(self, until: datetime) -> Iterator[tuple[datetime, State, State]]:
        """Each moment up to `until`, with the states before and after it."""
        for index in range(bisect_right(self.moments, until)):
            yield self.moments[index], self.states[index], self.states[index + 1]
