"""Ten times the usual size, one dimension at a time. Each figure is a whole process."""

import json
import shutil

import shapely

from benchmarks.measuring import report, run_command
from benchmarks.networks import Network, grid, write_tiles
from tests.support.desk import write_events


def compare(label, usual, larger, work=10):
    report(f"{label}, usual, seconds", usual.seconds)
    report(
        f"{label}, {work:.1f} times the work, times as long",
        larger.seconds / usual.seconds,
        at_most=round(work, 1),
    )
    report(f"{label}, peak memory, MB", larger.megabytes, at_most=500)


def state_of(degrees_across, degrees_up, vertices=400):
    """A state's counties, and the part of it whose radials stay inside the terrain."""
    counties = grid(-105, 37, 2 * degrees_across, 2 * degrees_up, vertices)
    within = shapely.box(-104.8, 37.2, -105.2 + degrees_across, 36.8 + degrees_up)
    return counties, within


def run_on_events(folder, command, events):
    file = write_events(folder / "events.jsonl", events)
    terrain = folder / "terrain"
    return run_command(command, file, "--terrain", terrain, "--json", home=folder / "home")


def evaluate(folder, stations=400, history=10, vertices=400):
    counties, within = state_of(7, 4, vertices)
    network = Network(counties, stations, within)
    notices = network.make_duties(network.notices(stations // 4))
    changes = []
    for station in network.stations:
        for number in range(history):
            day = f"{2000 + number % 26}-{1 + number % 12:02}-01"
            changes.append(network.modification(day, station))
    return run_on_events(folder, "evaluate", [*network.events(), *notices, *changes])


def grow_cases(folder):
    usual = evaluate(folder)
    compare("Stations and cases", usual, evaluate(folder, stations=4_000))
    compare("History", usual, evaluate(folder, history=100))
    compare("Boundary vertices", usual, evaluate(folder, vertices=4_000))


def grow_screening(folder):
    counties, within = state_of(7, 4)
    few = run_on_events(folder, "screen", Network(counties, 1_000, within).events())
    many = run_on_events(folder, "screen", Network(counties, 10_000, within).events())
    # Ten times the stations make about a hundred times the pairs.
    work = json.loads(many.out)["pairs"] / json.loads(few.out)["pairs"]
    compare("Screening", few, many, work)


def grow_audit(folder):
    home = folder / "home"
    counties, within = state_of(7, 4)
    network = Network(counties, 1_000, within)

    def add_entries(count):
        events = (network.modification("2020-01-01") for _ in range(count))
        run_command("submit", write_events(folder / "events.jsonl", events), home=home)

    add_entries(30_000)
    usual_home = shutil.copytree(home, folder / "usual")
    for _ in range(3):
        add_entries(90_000)
    for name in ("verify", "export"):
        # The usual size takes seconds, so it is timed on both sides of the larger one.
        before = run_command("audit", name, home=usual_home)
        larger = run_command("audit", name, home=home)
        after = run_command("audit", name, home=usual_home)
        usual = before._replace(seconds=(before.seconds + after.seconds) / 2)
        compare(f"Audit {name}", usual, larger)


def run(folder):
    # As large as Colorado, at 1 arc-second.
    write_tiles(folder / "terrain", range(-105, -98), range(37, 41), 3600)
    grow_cases(folder)
    grow_screening(folder)
    grow_audit(folder)
