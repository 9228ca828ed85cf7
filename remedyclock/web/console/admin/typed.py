"""From what was typed in a form to a section of the settings."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, TypeVar
from zoneinfo import available_timezones

from pydantic import ValidationError

from models.errors import InputError, Problem, explain
from models.settings.contacts import Section
from remedyclock.web.console.request import ConsoleRequest

AnySection = TypeVar("AnySection", bound=Section)

_LONGEST_VALUE = 5_000


def filled_in(console: ConsoleRequest, fields: Iterable[str]) -> dict[str, Any]:
    """Those of the fields that are not blank."""
    values = {}
    for field in fields:
        text = console.typed(field)
        # A space may be part of a password, and is a slip of the paste anywhere else.
        if field != "password":
            text = text.strip()
        if len(text) > _LONGEST_VALUE or not text.isprintable():
            cause = f"must be one line of at most {_LONGEST_VALUE:,} characters"
            raise InputError(Problem(cause, field))
        if text:
            values[field] = text
    return values


def validated(section: type[AnySection], values: Mapping[str, Any]) -> AnySection:
    try:
        return section.model_validate(values)
    except ValidationError as error:
        problems = []
        for problem in explain(error, quote=False):
            # The forms are flat: `oauth.client_id` is `client_id`, and `areas[1]` is `areas`.
            field = (problem.field or "").rpartition(".")[2].partition("[")[0]
            problems.append(problem._replace(field=field or None))
        raise InputError(*problems) from None


@cache
def zone_names() -> list[str]:
    return sorted(available_timezones() - {"localtime", "Factory"})
