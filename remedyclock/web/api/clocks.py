"""Reading, acknowledging and assigning clocks. Every kind has the same routes."""

from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Path, Query, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model

from models import clocks, listing, subjects
from models.audit import entries
from models.clocks import Acknowledgement, Deadline
from models.errors import InputError, explain
from models.events.fields import Name, Text
from models.listing import Selection
from models.times import parse_time
from remedyclock.casework import owners
from remedyclock.web.api.auth import Staff
from remedyclock.web.api.events import Body
from remedyclock.web.context import Service
from rules.clocks import KINDS
from rules.verdicts import Verdict
from worker.alerts.acknowledging import acknowledge
from worker.runtime.process import Runtime

router = APIRouter(tags=["clocks"])

Limit = Annotated[int, Query(ge=1, le=1_000, description="The most to return at once.")]
Cursor = Annotated[str | None, Query(description="The `next` of the page before.")]
Status = Annotated[
    str | None,
    Query(
        description="Only those with this status, or `running`, or `ended`. "
        "`unreviewed` gives each `no_duty` that may be ours, until somebody acknowledges it."
    ),
]
AsKnown = Annotated[
    str | None,
    Query(description="An ISO 8601 time. Answer as remedyclock would have then, uncorrected."),
]
NEXT_PAGE = "The `cursor` of the next page, or null on the last."
_OWNER = "The contact or console user who looks after it and gets its alerts, or null."
_Model = TypeVar("_Model", bound=BaseModel)


class AcknowledgementNote(BaseModel):
    """The optional body of an acknowledgement."""

    model_config = ConfigDict(extra="forbid")

    note: Text | None = Field(None, description="What happens next, for the audit trail.")


class NewOwner(BaseModel):
    """Who is to look after a clock."""

    model_config = ConfigDict(extra="forbid")

    owner: Name = Field(description="The name of a contact, or of a console user.")


class Assignment(BaseModel):
    """Who looks after a clock."""

    owner: str | None = Field(description=_OWNER)
    warnings: list[str] = Field(description="Such as that no alert can reach the owner.")


def _takes(model: type[BaseModel], *, required: bool = False) -> dict[str, Any]:
    """The OpenAPI description of a body that the route reads for itself."""
    content = {"application/json": {"schema": model.model_json_schema()}}
    return {"requestBody": {"content": content, "required": required}}


def _parse(model: type[_Model], body: bytes) -> _Model:
    """The body is read as JSON whatever its content type says, as events are."""
    try:
        return model.model_validate_json(body.strip() or b"{}")
    except ValidationError as error:
        raise InputError(*explain(error)) from None


def _assign(runtime: Runtime, subject: str, owner: str | None, actor: str) -> Assignment:
    clock = owners.assign(runtime, subject, owner, actor)
    warning = owners.warning(runtime.settings, clock.owner)
    return Assignment(owner=clock.owner, warnings=[warning] if warning else [])


class DeadlinePage(BaseModel):
    """One page of running clocks."""

    deadlines: list[Deadline] = Field(description="Soonest first.")
    next: str | None = Field(description=NEXT_PAGE)


@router.get("/deadlines")
def list_deadlines(runtime: Service, limit: Limit = 1_000, cursor: Cursor = None) -> DeadlinePage:
    """List every running clock, of every kind, soonest first."""
    with runtime.database.read() as connection:
        page = listing.page(connection, Selection(status="running"), runtime.now(), limit, cursor)
    return DeadlinePage(deadlines=[clock.to_deadline() for clock in page.clocks], next=page.next)


def _clock_model(kind: str, verdict: type[Verdict]) -> type[BaseModel]:
    """The schema of one clock of this kind, such as `Case`: verdict, acknowledgement and owner."""
    acknowledgement = Field(description="Who has seen the current deadline, or null if nobody has.")
    return create_model(
        kind.title(),
        __base__=verdict,
        __doc__=verdict.__doc__,
        acknowledgement=(Acknowledgement | None, acknowledgement),
        owner=(str | None, Field(description=_OWNER)),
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
            page = listing.page(connection, Selection(kind, status), runtime.now(), limit, cursor)
        listed = [clock.to_dict() for clock in page.clocks]
        return JSONResponse({f"{kind}s": listed, "next": page.next})

    @router.get(path, name=f"get_{kind}", response_model=clock_model)
    def get_one(
        runtime: Service, name: Annotated[str, in_path], as_known: AsKnown = None
    ) -> Response:
        """Get verdict, acknowledgement and owner. It is not found until a worker has decided it."""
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
        openapi_extra=_takes(AcknowledgementNote),
    )
    def acknowledge_one(
        runtime: Service, actor: Staff, name: Annotated[str, in_path], body: Body
    ) -> Response:
        """Acknowledge, so that higher tiers are not alerted. The deadline still runs."""
        note = _parse(AcknowledgementNote, body).note
        clock = acknowledge(runtime, subjects.key(kind, name), actor, note)
        return JSONResponse(clock.to_dict())

    @router.put(
        f"{path}/owner", name=f"assign_{kind}", openapi_extra=_takes(NewOwner, required=True)
    )
    def assign_one(
        runtime: Service, actor: Staff, name: Annotated[str, in_path], body: Body
    ) -> Assignment:
        """Give it an owner, who gets all of its alerts."""
        return _assign(runtime, subjects.key(kind, name), _parse(NewOwner, body).owner, actor)

    @router.delete(f"{path}/owner", name=f"unassign_{kind}")
    def unassign_one(runtime: Service, actor: Staff, name: Annotated[str, in_path]) -> Assignment:
        """Leave it without an owner. Its alerts still go to the usual contacts."""
        return _assign(runtime, subjects.key(kind, name), None, actor)


for _kind, _rule in KINDS.items():
    _add_routes(_kind, _rule.verdict)
