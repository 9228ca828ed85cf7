"""The screening pages, which read what the workers have stored."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Response

from models import licensees
from models.screening import pairs, summary
from remedyclock.planning import stored
from remedyclock.web.console.request import ConsoleRequest, Viewer
from remedyclock.web.context import download

router = APIRouter(prefix="/screening")

_PAGE_SIZE = 20
_MOST_NAMED = 5


async def _pair_filter(
    position: Literal["at_risk", "protected", ""] = "",
    window: Literal["24h", "90d", "agreed", ""] = "",
    over_limit: bool = False,
    station: str = "",
    licensee: str = "",
) -> pairs.Filter:
    """A form sends an empty text for what was not chosen."""
    return pairs.Filter(
        position or None, window or None, over_limit, station.strip(), licensee.strip()
    )


PairFilter = Annotated[pairs.Filter, Depends(_pair_filter)]


@router.get("")
def ranked_pairs(console: Viewer, wanted: PairFilter, after: str | None = None) -> Response:
    frame = _frame(console)
    with console.runtime.database.read() as connection:
        page = pairs.ranked(connection, wanted, _PAGE_SIZE, after)
        licensee_names = sorted(each.licensee for each in licensees.defined(connection))
    return console.page(
        "screening/pairs.html",
        page=page,
        wanted=wanted,
        after=after,
        licensee_names=licensee_names,
        **frame,
    )


@router.get("/stations")
def ranked_stations(console: Viewer, after: str | None = None) -> Response:
    frame = _frame(console)
    with console.runtime.database.read() as connection:
        page = summary.ranked_stations(connection, _PAGE_SIZE, after)
    return console.page("screening/stations.html", page=page, after=after, **frame)


@router.get("/ranked.csv")
def download_ranked_pairs(console: Viewer, wanted: PairFilter) -> Response:
    return download("ranked-pairs", "csv", stored.ranked_csv(console.runtime, wanted))


@router.get("/pairs.csv")
def download_fresh_pairs(console: Viewer, station: str | None = None) -> Response:
    """Screen the network as it stands, for when no worker has."""
    from remedyclock.planning.screening import screen_stored

    tally = screen_stored(console.runtime, station=station)
    return download("exposed-pairs", "csv", tally.to_csv())


def _frame(console: ConsoleRequest) -> dict[str, Any]:
    """What both pages show above their table. Read first, it cannot call an old table current."""
    freshness = stored.freshness(console.runtime)
    # One more than is shown, so that the page can tell whether there are more.
    limit = _MOST_NAMED + 1
    with console.runtime.database.read() as connection:
        frame = {
            "freshness": freshness,
            "totals": summary.totals(connection),
            "unplaced": summary.unplaced(connection, limit),
            "most_named": _MOST_NAMED,
            "waiting": [],
            "failed": [],
        }
        if not freshness.current:
            frame["waiting"] = stored.some_waiting(connection, limit)
            frame["failed"] = summary.failed(connection, limit)
    return frame
