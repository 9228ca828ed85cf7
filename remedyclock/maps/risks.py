"""Loading a view's scene, with the stored pairs and stretches of boundary that lie in it."""

from __future__ import annotations

import numpy as np
import sqlalchemy as sa

from models.screening import boundary_results, pairs
from models.screening.pairs import RankedPair
from models.screening.stretches import Stretch, stretches_in
from remedyclock.maps.atlas import Atlas, current_atlas
from remedyclock.maps.choices import Choices
from remedyclock.maps.scene import Scene
from remedyclock.maps.viewport import Viewport, bounds_of, to_world
from remedyclock.planning.stored import freshness
from rules.network.geometry import Floats
from rules.terrain.sources import Bounds
from worker.runtime.process import Runtime

MOST_PAIRS = 200
MOST_STRETCHES = 1_000
# The database cannot pick pairs by channel, so this many pages of the ranking are searched.
_MOST_PAGES = 15
_EVERYWHERE = Bounds(-180, -90, 180, 90)


def load_scene(runtime: Runtime, viewport: Viewport, choices: Choices) -> Scene:
    atlas = current_atlas(runtime)
    with runtime.database.read() as connection:
        risks = _Risks(connection, atlas, bounds_of(viewport.drawn), choices)
        found_pairs = risks.pairs()
        stretches = risks.stretches()
        unchecked = boundary_results.counts(connection, runtime.now()).waiting
    notes = risks.notes
    if unchecked or not freshness(runtime).current:
        notes.append("Screening is behind, so risks may be missing.")
    return Scene(atlas, viewport, choices, found_pairs, stretches, notes)


def reach_of(connection: sa.Connection, atlas: Atlas, station: str) -> Floats:
    """The world points to which a station's pairs and stretches reach."""
    risks = _Risks(connection, atlas, _EVERYWHERE, Choices(station=station))
    numbers = []
    for pair in risks.pairs():
        numbers += [atlas.site_numbers[pair.interferer], atlas.site_numbers[pair.victim]]
    lines = [to_world(np.array(stretch.line)) for stretch in risks.stretches()]
    return np.vstack([atlas.site_points[numbers], *lines])


class _Risks:
    """Reads the worst of what is in a box, and adds to `notes` if that leaves any out."""

    def __init__(self, connection: sa.Connection, atlas: Atlas, box: Bounds, choices: Choices):
        self._connection = connection
        self._atlas = atlas
        self._box = box
        self._choices = choices
        self.notes: list[str] = []

    def pairs(self) -> list[RankedPair]:
        choices = self._choices
        if choices.hidden >= {"over", "exposed"}:
            return []
        if choices.victim:
            chosen = pairs.between(self._connection, choices.station, choices.victim)
            return [chosen] if chosen and self._shows(chosen) else []

        # One station's pairs stay in sight even where the view holds neither end.
        box = None if choices.station else self._box
        only_over = "exposed" in choices.hidden
        wanted = pairs.Filter(over_limit=only_over, station=choices.station, box=box)
        found: list[RankedPair] = []
        cursor = None
        for _ in range(_MOST_PAGES):
            page, cursor = pairs.ranked(self._connection, wanted, MOST_PAIRS, cursor)
            found += filter(self._shows, page)
            if cursor is None or len(found) >= MOST_PAIRS:
                break
        if cursor or len(found) > MOST_PAIRS:
            self.notes.append("Only the riskiest pairs are drawn.")
        return found[:MOST_PAIRS]

    def stretches(self) -> list[Stretch]:
        if "stretches" in self._choices.hidden:
            return []
        # One more than is drawn, to learn whether there are others.
        most = MOST_STRETCHES + 1
        stored = stretches_in(self._connection, *self._box, most, self._choices.station)
        if len(stored) == most:
            self.notes.append("Only the worst of the boundary is marked.")
        # A stretch names only its worst channel, and the station may be over on its others too.
        return [each for each in stored[:MOST_STRETCHES] if self._is_on_channel(each.station)]

    def _shows(self, pair: RankedPair) -> bool:
        layer = "over" if pair.over_limit else "exposed"
        if layer in self._choices.hidden:
            return False
        return self._is_on_channel(pair.interferer) and self._is_on_channel(pair.victim)

    def _is_on_channel(self, station: str) -> bool:
        """False too for a station that has left the map since it was screened."""
        site = self._atlas.site(station)
        return site is not None and self._choices.admits(site.spectrum)
