"""The stored screening. These routes read what the workers found, and say how fresh that is."""

from __future__ import annotations

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from pydantic import BaseModel, Field

from models.screening import pairs, summary
from models.screening.pairs import RankedPair, Side
from models.screening.summary import RankedStation, Totals
from remedyclock.planning.stored import Freshness, freshness, ranked_csv
from remedyclock.web.api.clocks import NEXT_PAGE, Cursor, Limit
from remedyclock.web.context import Service, download, downloads
from rules.windows import Window

router = APIRouter(prefix="/screening", tags=["planning"])

_MOST_NAMED = 1_000


def _pair_filter(
    position: Annotated[
        Side | None,
        Query(description="`at_risk`: the interferer is ours. `protected`: the victim is."),
    ] = None,
    window: Annotated[Window | None, Query(description="Only pairs with this window.")] = None,
    over_limit: Annotated[
        bool, Query(description="Only pairs that are predicted over the limit.")
    ] = False,
    station: Annotated[str | None, Query(description="Only this station's pairs.")] = None,
    licensee: Annotated[
        str | None, Query(description="Only pairs with a station that this licensee operates.")
    ] = None,
) -> pairs.Filter:
    return pairs.Filter(position, window, over_limit, station, licensee)


PairFilter = Annotated[pairs.Filter, Depends(_pair_filter)]


class StoredAnswer(BaseModel):
    """What every answer from the stored results has."""

    freshness: Freshness = Field(description="Whether the results are current, and the progress.")


class ScreeningStatus(StoredAnswer):
    """The totals of the stored screening, and the stations that it leaves out."""

    totals: Totals = Field(description="How many pairs are of each kind.")
    unplaced: list[str] = Field(description="Stations without coordinates. At most 1,000.")
    failed: list[str] = Field(description="Stations that could not be screened. At most 1,000.")


class RankedPairPage(StoredAnswer):
    """One page of exposed pairs."""

    pairs: list[RankedPair] = Field(description="Riskiest first.")
    next: str | None = Field(description=NEXT_PAGE)


class RankedStationPage(StoredAnswer):
    """One page of our stations."""

    stations: list[RankedStation] = Field(description="Most pairs over the limit first.")
    next: str | None = Field(description=NEXT_PAGE)


@router.get("/status", response_description="The totals, and how fresh they are.")
def screening_status(runtime: Service) -> ScreeningStatus:
    """Give the totals of the stored screening, and say how far the workers have come."""
    how_fresh = freshness(runtime)
    with runtime.database.read() as connection:
        return ScreeningStatus(
            freshness=how_fresh,
            totals=summary.totals(connection),
            unplaced=summary.unplaced(connection, _MOST_NAMED),
            failed=summary.failed(connection, _MOST_NAMED),
        )


@router.get("/ranked", response_description="A page of pairs.")
def list_ranked_pairs(
    runtime: Service, wanted: PairFilter, limit: Limit = 100, cursor: Cursor = None
) -> RankedPairPage:
    """List the stored exposed pairs, by how far their predicted level is over the limit.

    A pair whose level is unknown comes after those over the limit, unless it would be under the
    limit even in free space. A prediction is rough, and never changes a verdict.
    """
    how_fresh = freshness(runtime)
    with runtime.database.read() as connection:
        page = pairs.ranked(connection, wanted, limit, cursor)
    return RankedPairPage(freshness=how_fresh, pairs=page.pairs, next=page.next)


@router.get(
    "/ranked.csv",
    response_class=Response,
    responses=downloads("A row of headings, then the pairs.", "csv"),
)
def download_ranked_pairs(runtime: Service, wanted: PairFilter) -> Response:
    """Download the stored exposed pairs, riskiest first, with a column for each of their fields."""
    return download("ranked-pairs", "csv", ranked_csv(runtime, wanted))


@router.get("/stations", response_description="A page of stations.")
def list_ranked_stations(
    runtime: Service, limit: Limit = 100, cursor: Cursor = None
) -> RankedStationPage:
    """List our stations that are in a stored exposed or undecided pair, most at risk first."""
    how_fresh = freshness(runtime)
    with runtime.database.read() as connection:
        page = summary.ranked_stations(connection, limit, cursor)
    return RankedStationPage(freshness=how_fresh, stations=page.stations, next=page.next)
