"""Our stations against the field strength limit at the boundary."""

from __future__ import annotations

from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Query

from models.screening.boundary_results import StoredBoundary
from remedyclock.planning.boundary import BoundaryPage, stored_page, stored_result
from remedyclock.web.api.clocks import Cursor, Limit
from remedyclock.web.context import Service
from rules.boundary.results import Status

router = APIRouter(tags=["planning"])

OfStatus = Annotated[Status | None, Query(description="Only the stations with this status.")]
Binds = Annotated[
    bool | None,
    Query(description="Only those that are, or are not, over toward a neighbor in service."),
]
StationName = Annotated[str, Path(description="The name of one of our stations.")]


@router.get("/boundary", response_description="One page of stations, and the totals.")
def list_boundary_results(
    runtime: Service,
    status: OfStatus = None,
    binds: Binds = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> BoundaryPage:
    """List each of our stations' worst point on the boundary, § 27.55(a)(4), worst first.

    Workers keep these predictions current in the background. `current` says whether they are.
    """
    return stored_page(runtime, status, binds, limit, cursor)


@router.get("/boundary/{station:path}", response_description="The station's stored result.")
def get_boundary_result(runtime: Service, station: StationName) -> StoredBoundary:
    """Get one station's worst point on the boundary, and the cut that would clear it."""
    stored = stored_result(runtime, station)
    if stored is None:
        cause = "is not one of our operating stations, or has not been checked yet"
        raise HTTPException(404, f"{station} {cause}.")
    return stored
