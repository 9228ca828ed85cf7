"""What all events have in common."""

from __future__ import annotations

import json
from datetime import date, datetime, tzinfo
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from models import subjects
from models.events import fields as f
from rules.clocks import KINDS
from rules.facts import Facts

# For `refers_to`, in the events that name two stations or two licensees.
BOTH_STATIONS = {"interferer": "station", "victim": "station"}
BOTH_LICENSEES = {"sender": "licensee", "recipient": "licensee"}

canonical_json = json.JSONEncoder(sort_keys=True, separators=(",", ":"), ensure_ascii=False).encode


class Strict(BaseModel):
    """Refuses unknown fields, and never converts a value of the wrong type."""

    # Built on first use, since most processes never meet most types.
    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, frozen=True, defer_build=True
    )


def _describe_type(schema: dict[str, Any]) -> None:
    """Each event declares `type` again with its own name, which drops any inherited description."""
    schema["properties"]["type"]["description"] = "What happened. It decides the other fields."


class Event(Strict):
    """One thing that remedyclock was told."""

    model_config = ConfigDict(json_schema_extra=_describe_type)

    # The kind of its subject, and the field that names the subject.
    about: ClassVar[tuple[str, str]]
    # How the audit trail words it, after "recorded that". Fields go in braces.
    sentence: ClassVar[str]
    # Whether it brings its subject into being. A subject has at most one such event that counts.
    opens: ClassVar[bool] = False
    # The fields that name other subjects on which a decision depends, and their kinds.
    refers_to: ClassVar[dict[str, str]] = {}

    id: f.Name = Field(description="Chosen by the sender. The same event sent again is harmless.")
    type: str
    note: f.Text | None = Field(None, description="Anything that a later reader should know.")
    source: f.Text | None = Field(None, description="Who or what reported it.")
    supersedes: f.Name | None = Field(
        None, description="The `id` of an event that this corrects, and that then stops counting."
    )

    def apply(self, facts: Facts, at: datetime, zone: tzinfo) -> None:
        """Add what this event says to the facts. `at` is when it happened, in UTC."""
        raise NotImplementedError

    @property
    def subject(self) -> str:
        kind, field = self.about
        return subjects.key(kind, getattr(self, field))

    @property
    def happened(self) -> datetime | date | None:
        """Its `at` as it was given, or None for an event that holds from the beginning."""
        # Not `getattr`, since pydantic is slow to say that a field is missing.
        return self.__dict__.get("at")

    @property
    def starts_clock(self) -> bool:
        return self.opens and self.about[0] in KINDS

    def references(self) -> set[str]:
        """The other subjects that it names."""
        found = set()
        for field, kind in self.refers_to.items():
            if name := getattr(self, field):
                found.add(subjects.key(kind, name))
        return found

    def content(self) -> dict[str, Any]:
        """Its JSON, which is equal for two events that say the same, however they were written."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True)

    def to_json(self) -> str:
        return canonical_json(self.content())

    @model_validator(mode="after")
    def _corrects_another(self) -> Self:
        if self.supersedes == self.id:
            raise ValueError("supersedes: an event cannot supersede itself")
        return self


def require_distinct(field: str, one: str | None, other: str | None) -> None:
    if one is not None and one == other:
        raise ValueError(f"{field}: {one} is named on both sides")
