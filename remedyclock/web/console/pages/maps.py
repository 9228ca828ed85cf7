"""The map's page, and the pieces that its script asks for: a drawing, and details."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import RedirectResponse
from pydantic import BaseModel, Field

from models.events import catalog
from models.events import fields as f
from models.screening import boundary_results, summary
from remedyclock.maps.choices import Choices, Layer
from remedyclock.planning.stored import freshness
from remedyclock.web.console.rendering import link, render
from remedyclock.web.console.request import Viewer
from rules.network.spectrum import CHANNEL_NAMES, CHANNELS
from worker.runtime.process import Runtime

if TYPE_CHECKING:
    from remedyclock.maps.scene import Scene

router = APIRouter()

_MOST_LISTED = 10
_MOST_PIXELS = 8_000


class _Wanted(BaseModel):
    """What the map's address says. With `victim`, `station` is the interferer of a pair."""

    station: str = ""
    victim: str = ""
    area: str = ""
    channel: f.Channel | None = None
    hide: frozenset[Layer] = frozenset()

    @property
    def stations(self) -> list[str]:
        return [name for name in (self.station, self.victim) if name]


class _Search(_Wanted):
    q: str = ""


class _View(_Wanted):
    lat: f.Latitude
    lon: float = Field(ge=-360, le=360)
    zoom: float = Field(ge=0, le=20)
    width: int = Field(ge=1, le=_MOST_PIXELS)
    height: int = Field(ge=1, le=_MOST_PIXELS)


class _Click(_View):
    x: float = Field(allow_inf_nan=False)
    y: float = Field(allow_inf_nan=False)


@router.get("/map")
def map_page(console: Viewer, wanted: Annotated[_Search, Query()]) -> Response:
    search = wanted.q.strip()
    matches = _matches(console.runtime, search)
    if len(matches) == 1:
        return RedirectResponse(link("/map", dict(matches), channel=wanted.channel), 303)
    return console.page(
        "map/page.html",
        wanted=wanted,
        search=search,
        matches=matches,
        most=_MOST_LISTED,
        channels=sorted(CHANNELS),
        empty=_is_empty(console.runtime),
    )


def _matches(runtime: Runtime, search: str) -> list[tuple[str, str]]:
    """The kind and name of what has this name, or else of what has it as part of its name."""
    if not search:
        return []
    with runtime.database.read() as connection:
        found = []
        for kind in ("area", "station"):
            found += [(kind, name) for name in catalog.names(connection, kind, search)]
    exact = [(kind, name) for kind, name in found if name.casefold() == search.casefold()]
    return exact or found


def _is_empty(runtime: Runtime) -> bool:
    with runtime.database.read() as connection:
        return not any(catalog.names(connection, kind, limit=1) for kind in ("area", "station"))


@router.get("/map/start")
def start(console: Viewer, wanted: Annotated[_Wanted, Query()]) -> Response:
    """Where to open, and the details to open with. The page does not wait for the network."""
    from remedyclock.maps.atlas import current_atlas
    from remedyclock.maps.focus import focus_on

    atlas = current_atlas(console.runtime)
    with console.runtime.database.read() as connection:
        focus = focus_on(connection, atlas, wanted.stations, wanted.area)
        boundaries = boundary_results.counts(connection, console.runtime.now())
        undecided = summary.totals(connection).undecided
    return render(
        console.runtime,
        "map/start.html",
        atlas=atlas,
        focus=focus,
        wanted=wanted,
        boundaries=boundaries,
        undecided=undecided,
        freshness=freshness(console.runtime),
        most=_MOST_LISTED,
    )


@router.get("/map/drawing")
def view_drawing(console: Viewer, view: Annotated[_View, Query()]) -> Response:
    from remedyclock.maps import drawing

    scene = _scene(console.runtime, view)
    drawn = drawing.draw(scene, view.stations, view.area)
    return render(console.runtime, "map/drawing.html", scene=scene, drawing=drawn)


@router.get("/map/details")
def details(console: Viewer, click: Annotated[_Click, Query()]) -> Response:
    scene = _scene(console.runtime, click)
    found = scene.under(click.x, click.y)
    return render(
        console.runtime, "map/click.html", atlas=scene.atlas, found=found, most=_MOST_LISTED
    )


def _scene(runtime: Runtime, view: _View) -> Scene:
    from remedyclock.maps.risks import load_scene
    from remedyclock.maps.viewport import Viewport

    viewport = Viewport(view.lat, view.lon, view.zoom, view.width, view.height)
    choices = Choices(view.hide, CHANNEL_NAMES.get(view.channel or ""), view.station, view.victim)
    return load_scene(runtime, viewport, choices)
