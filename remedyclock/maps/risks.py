"""Loading a view's scene, with the stored risks that lie in it."""

from __future__ import annotations

import sqlalchemy as sa

from models.boundary import Stretch, stretches_in
from remedyclock.maps.atlas import Atlas, current_atlas
from remedyclock.maps.scene import Choices, Scene
from remedyclock.maps.viewport import Viewport, bounds_of
from rules.terrain.sources import Bounds
from worker.runtime.process import Runtime

MOST_STRETCHES = 1_000


def load_scene(runtime: Runtime, viewport: Viewport, choices: Choices) -> Scene:
    atlas = current_atlas(runtime)
    box = bounds_of(viewport.drawn)
    notes: list[str] = []
    stretches = []
    with runtime.database.read() as connection:
        if "stretches" not in choices.hidden:
            stretches = _stretches(connection, atlas, box, choices, notes)
    return Scene(atlas, viewport, choices, stretches, notes)


def _stretches(
    connection: sa.Connection, atlas: Atlas, box: Bounds, choices: Choices, notes: list[str]
) -> list[Stretch]:
    # One more than is drawn, to learn whether there are others.
    stored = stretches_in(connection, *box, MOST_STRETCHES + 1, choices.station or None)
    if len(stored) > MOST_STRETCHES:
        notes.append("Only the worst of the boundary is marked: zoom in for the rest.")
    # A stretch names only its worst channel, and the station may be over on its others too.
    shown = []
    for stretch in stored[:MOST_STRETCHES]:
        site = atlas.site(stretch.station)
        if site and choices.admits(site.spectrum):
            shown.append(stretch)
    return shown
