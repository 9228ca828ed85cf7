"""Reading and acknowledging clocks. Every kind has the same three routes."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict, ValidationError, create_model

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
from worker.alerts.escalation import acknowledge

router = APIRouter(tags=["clocks"])

Limit = Annotated[int, Query(ge=1, le=1_000)]
Cursor = Annotated[str | None, Query(description="The `next` of the page before.")]


class AcknowledgementNote(BaseModel):
    model_config = ConfigDict(extra="forbid")

    note: Text | None = None


_TAKES_NOTE = {
    "requestBody": {
        "content": {"application/json": {"schema": AcknowledgementNote.model_json_schema()}}
    }
}


def _note_in(body: bytes) -> str | None:
    """JSON whatever the content type says, as for events."""
    try:
        return AcknowledgementNote.model_validate_json(body.strip() or b"{}").note
    except ValidationError as error:
        raise InputError(*explain(error)) from None


class DeadlinePage(BaseModel):
    deadlines: list[Deadline]
    next: str | None


@router.get("/deadlines")
def list_deadlines(runtime: Service, limit: Limit = 1_000, cursor: Cursor = None) -> DeadlinePage:
    """Every running clock, of every kind, soonest first."""
    with runtime.database.read() as connection:
        page = clocks.page(connection, Selection(status="running"), runtime.now(), limit, cursor)
    return DeadlinePage(deadlines=[clock.to_deadline() for clock in page.clocks], next=page.next)


def _add_routes(kind: str, verdict: type[Verdict]) -> None:
    one = create_model(
        kind.title(),
        __base__=verdict,
        __doc__=verdict.__doc__,
        acknowledgement=Acknowledgement | None,
    )
    fields: dict[str, Any] = {f"{kind}s": list[one], "next": str | None}
    many = create_model(f"{kind.title()}Page", **fields)
    # A name may hold a slash.
    path, named = f"/{kind}s/{{{verdict.name_field}:path}}", Path(alias=verdict.name_field)

    @router.get(f"/{kind}s", name=f"list_{kind}s", response_model=many)
    def list_all(
        runtime: Service, status: str | None = None, limit: Limit = 100, cursor: Cursor = None
    ) -> Response:
        """`status` may also be `running` or `ended`. Running: soonest first. Else newest first."""
        with runtime.database.read() as connection:
            page = clocks.page(connection, Selection(kind, status), runtime.now(), limit, cursor)
        return JSONResponse(
            {f"{kind}s": [clock.to_dict() for clock in page.clocks], "next": page.next}
        )

    @router.get(path, name=f"get_{kind}", response_model=one)
    def get_one(
        runtime: Service, name: Annotated[str, named], as_known: str | None = None
    ) -> Response:
        """As it stands, or as the system saw it at the time `as_known`."""
        moment = parse_time(as_known, runtime.zone, "as_known") if as_known else runtime.now()
        with runtime.database.read() as connection:
            clock = (entries.as_known if as_known else clocks.get)(
                connection, subjects.key(kind, name), moment
            )
        return JSONResponse(clock.to_dict())

    @router.post(
        f"{path}/acknowledge",
        name=f"acknowledge_{kind}",
        response_model=one,
        openapi_extra=_TAKES_NOTE,
    )
    def acknowledge_one(
        runtime: Service, actor: Staff, name: Annotated[str, named], body: Body
    ) -> Response:
        """Stop the unacknowledged climb. The countdown goes on."""
        clock = acknowledge(runtime, subjects.key(kind, name), actor, _note_in(body))
        return JSONResponse(clock.to_dict())


for _kind, _rule in KINDS.items():
    _add_routes(_kind, _rule.verdict)
