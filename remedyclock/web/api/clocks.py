"""Reading and acknowledging clocks. Every kind has the same three routes."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model

from models import clocks, subjects
from models.audit import entries
from models.clocks import Acknowledgement, Deadline, Selection
from models.errors import InputError, explain
from models.events.fields import Text
from remedyclock.evaluation import parse_time
from remedyclock.web.api.auth import Staff
from remedyclock.web.api.events import Body
from remedyclock.web.context import Service
from rules.clocks import KINDS
from rules.verdicts import Verdict
from worker.alerts.acknowledging import acknowledge

router = APIRouter(tags=["clocks"])

Limit = Annotated[int, Query(ge=1, le=1_000, description="The most to return at once.")]
Cursor = Annotated[str | None, Query(description="The `next` of the page before.")]
Status = Annotated[
    str | None, Query(description="Only those with this status, or `running`, or `ended`.")
]
AsKnown = Annotated[
    str | None,
    Query(description="An ISO 8601 time. Answer as remedyclock would have then, uncorrected."),
]
NEXT_PAGE = "The `cursor` of the next page, or null on the last."


class AcknowledgementNote(BaseModel):
    """The optional body of an acknowledgement."""

    model_config = ConfigDict(extra="forbid")

    note: Text | None = Field(None, description="What happens next, for the audit trail.")


_TAKES_NOTE = {
    "requestBody": {
        "content": {"application/json": {"schema": AcknowledgementNote.model_json_schema()}}
    }
}


def _note_in(body: bytes) -> str | None:
    """The body is read as JSON whatever its content type says, as events are."""
    try:
        return AcknowledgementNote.model_validate_json(body.strip() or b"{}").note
    except ValidationError as error:
        raise InputError(*explain(error)) from None


class DeadlinePage(BaseModel):
    """One page of running clocks."""

    deadlines: list[Deadline] = Field(description="Soonest first.")
    next: str | None = Field(description=NEXT_PAGE)


@router.get("/deadlines")
def list_deadlines(runtime: Service, limit: Limit = 1_000, cursor: Cursor = None) -> DeadlinePage:
    """List every running clock, of every kind, soonest first."""
    with runtime.database.read() as connection:
        page = clocks.page(connection, Selection(status="running"), runtime.now(), limit, cursor)
    return DeadlinePage(deadlines=[clock.to_deadline() for clock in page.clocks], next=page.next)


def _clock_model(kind: str, verdict: type[Verdict]) -> type[BaseModel]:
    """The schema of one clock of this kind, such as `Case`: its verdict and acknowledgement."""
    acknowledgement = Field(description="Who has seen the current deadline, or null if nobody has.")
    return create_model(
        kind.title(),
        __base__=verdict,
        __doc__=verdict.__doc__,
        acknowledgement=(Acknowledgement | None, acknowledgement),
    )


def _page_model(kind: str, clock_model: Any) -> type[BaseModel]:
    fields: dict[str, Any] = {
        f"{kind}s": (list[clock_model], Field(description=f"The {kind}s on this page.")),
        "next": (str | None, Field(description=NEXT_PAGE)),
    }
    return create_model(f"{kind.title()}Page", __doc__=f"One page of {kind}s.", **fields)


def _add_routes(kind: str, verdict: type[Verdict]) -> None:
    clock_model = _clock_model(kind, verdict)
    # `:path`, because a name may hold a slash.
    path = f"/{kind}s/{{{verdict.name_field}:path}}"
    in_path = Path(alias=verdict.name_field, description=f"The {verdict.noun}'s name.")

    @router.get(f"/{kind}s", name=f"list_{kind}s", response_model=_page_model(kind, clock_model))
    def list_all(
        runtime: Service, status: Status = None, limit: Limit = 100, cursor: Cursor = None
    ) -> Response:
        """List them newest first, or soonest first when asked for running ones."""
        with runtime.database.read() as connection:
            page = clocks.page(connection, Selection(kind, status), runtime.now(), limit, cursor)
        listed = [clock.to_dict() for clock in page.clocks]
        return JSONResponse({f"{kind}s": listed, "next": page.next})

    @router.get(path, name=f"get_{kind}", response_model=clock_model)
    def get_one(
        runtime: Service, name: Annotated[str, in_path], as_known: AsKnown = None
    ) -> Response:
        """Get its verdict and acknowledgement. It is not found until a worker has decided it."""
        subject = subjects.key(kind, name)
        with runtime.database.read() as connection:
            if as_known:
                moment = parse_time(as_known, runtime.zone, "as_known")
                clock = entries.as_known(connection, subject, moment)
            else:
                clock = clocks.get(connection, subject, runtime.now())
        return JSONResponse(clock.to_dict())

    @router.post(
        f"{path}/acknowledge",
        name=f"acknowledge_{kind}",
        response_model=clock_model,
        openapi_extra=_TAKES_NOTE,
    )
    def acknowledge_one(
        runtime: Service, actor: Staff, name: Annotated[str, in_path], body: Body
    ) -> Response:
        """Acknowledge, so that higher tiers are not alerted. The deadline still runs."""
        clock = acknowledge(runtime, subjects.key(kind, name), actor, _note_in(body))
        return JSONResponse(clock.to_dict())


for _kind, _rule in KINDS.items():
    _add_routes(_kind, _rule.verdict)
