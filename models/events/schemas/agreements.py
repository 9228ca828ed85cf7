"""An agreement between two licensees, which replaces terms of § 27.1221(c)."""

from __future__ import annotations

from datetime import datetime, tzinfo
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from models import limits, subjects
from models.events import fields as f
from models.events.schemas.base import Event, require_distinct
from models.times import instant
from rules.facts import Agreement, Facts

_TwoNames = Annotated[list[f.Name], Field(min_length=2, max_length=2)]
_SeveralNames = Annotated[list[f.Name], Field(min_length=2, max_length=limits.LIST_LENGTH)]
_FieldStrength = Annotated[float, Field(ge=0, le=150)]


class AgreementRecorded(Event):
    """Two licensees agreed on a waiver, a limit or a window for the cases between them."""

    sentence = "{licensees[0]} and {licensees[1]} made an agreement"

    type: Literal["agreement.recorded"]
    at: f.Moment = Field(description="When it took effect.")
    licensees: _TwoNames = Field(description="The two licensees.")
    stations: _SeveralNames | None = Field(
        None, description="Narrows it to the cases whose two stations are both listed."
    )
    excuses: f.Name | None = Field(
        None, description="Narrows it to the cases in which this licensee is the interferer."
    )
    until: f.Moment | None = Field(None, description="It covers no notice received after this.")
    waives: bool | None = Field(None, description="True waives the duty. False revokes a waiver.")
    limit_dbm: f.Level | None = Field(None, description="The limit in 5.5 MHz, in place of -107.")
    window_hours: f.Hours | None = Field(None, description="The time allowed, from receipt.")
    boundary_dbuv_m: _FieldStrength | None = Field(
        None, description="The field strength allowed at their boundary, in place of 47 dBµV/m."
    )

    @property
    def subject(self) -> str:
        return subjects.agreements_between(*self.licensees)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        require_distinct("licensees", *self.licensees)
        terms = (self.waives, self.limit_dbm, self.window_hours, self.boundary_dbuv_m)
        if all(term is None for term in terms):
            raise ValueError(
                "an agreement needs waives, limit_dbm or window_hours, or else boundary_dbuv_m"
            )
        if self.excuses and self.excuses not in self.licensees:
            raise ValueError("excuses: must be one of the two licensees")
        return self

    def apply(self, facts: Facts, at: datetime, zone: tzinfo) -> None:
        agreement = self.to_agreement(zone)
        facts.agreements.setdefault(agreement.licensees, []).append(agreement)

    def to_agreement(self, zone: tzinfo) -> Agreement:
        return Agreement(
            at=instant(self.at, zone),
            licensees=frozenset(self.licensees),
            stations=frozenset(self.stations) if self.stations else None,
            excuses=self.excuses,
            until=instant(self.until, zone) if self.until else None,
            waives=self.waives,
            limit_dbm=self.limit_dbm,
            window_hours=self.window_hours,
            event=self.id,
            boundary_dbuv_m=self.boundary_dbuv_m,
        )


EVENTS = (AgreementRecorded,)
