"""Each remedy is put to the rules that decide cases, which know nothing of how it was found."""

from datetime import timedelta

from models.events.parse import parse_event
from models.events.station_changes import changes_between, restate
from models.events.to_facts import build_facts
from rules.clocks import decide
from rules.remedies import find_choices
from rules.remedies.goal import find_goal
from tests.rules.conftest import ZONE
from tests.support import world as w
from tests.support.antennas import panel

NOW = w.RECEIVED + timedelta(hours=5)
LATER = w.at(hours=6)
PANELS = [panel(), panel("tall", elements=14)]


class Case:
    def __init__(self, terrain, events):
        self.terrain = terrain
        self.events = [parse_event(event) for event in events]
        self.facts = build_facts(self.events, ZONE)
        self.verdict = decide("case", "N", self.facts, terrain, NOW, ZONE)
        if not self.verdict.running:
            return
        self.goal = find_goal("N", self.facts, terrain, NOW, ZONE)
        offers, self.unavailable = find_choices(self.goal)
        self.offers = {offer.kind: offer for offer in offers}
        self.before = restate(self.goal.station)
        self.changes = {
            offer.kind: changes_between(self.before, restate(offer.station)) for offer in offers
        }

    def after(self, change, *more):
        events = [*self.events, *map(parse_event, [w.modify(LATER, **change), *more])]
        facts = build_facts(events, ZONE)
        return decide("case", "N", facts, self.terrain, NOW + timedelta(hours=3), ZONE)

    def works(self, kind, change):
        if kind == "vacate":
            # On a mountain, so that it cannot end by the highest antenna being taken away.
            change = {**change, "ground_m": 3000}
        verdict = self.after(change)
        if kind in ("cut", "tilt"):
            return "awaiting_measurement" in [flag.code for flag in verdict.flags]
        return not verdict.running

    def sector(self, name):
        return next(each for each in self.before["sectors"] if each["sector"] == name)
