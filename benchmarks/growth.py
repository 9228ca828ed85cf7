"""Ten times the usual size, one dimension at a time. Each figure is a whole process."""

import json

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
    within = shapely.box(-104.8, 37.2, -105.2 + degrees_across, 36.8 + degrees_up)
    return grid(-105, 37, 2 * degrees_across, 2 * degrees_up, vertices), within


def run(folder):
    # As large as Colorado, at 1 arc-second.
    home, terrain = (
        folder / "home",
        write_tiles(folder / "terrain", range(-105, -98), range(37, 41), 3600),
    )

    def command(name, events):
        return run_command(
            name,
            write_events(folder / "events.jsonl", events),
            "--terrain",
            terrain,
            "--json",
            home=home,
        )

    def cases(stations=400, history=10, vertices=400):
        counties, within = state_of(7, 4, vertices)
        network = Network(counties, stations, within)
        notices = network.make_duties(network.notices(stations // 4))
        changes = [
            network.modification(f"{2000 + n % 26}-{1 + n % 12:02}-01", each)
            for each in network.stations
            for n in range(history)
        ]
        return command("evaluate", [*network.events(), *notices, *changes])

    usual = cases()
    compare("Stations and cases", usual, cases(stations=4_000))
    compare("History", usual, cases(history=100))
    compare("Boundary vertices", usual, cases(vertices=4_000))

    counties, within = state_of(7, 4)
    few, many = (
        command("screen", Network(counties, size, within).events()) for size in (1_000, 10_000)
    )
    compare("Screening", few, many, json.loads(many.out)["pairs"] / json.loads(few.out)["pairs"])

    network = Network(counties, 1_000, within)

    def audit_after(*additions):
        for count in additions:
            events = (network.modification("2020-01-01") for _ in range(count))
            run_command("submit", write_events(folder / "events.jsonl", events), home=home)
        return [run_command("audit", name, home=home) for name in ("verify", "export")]

    sizes = audit_after(30_000), audit_after(90_000, 90_000, 90_000)
    for name, first, last in zip(("Audit verify", "Audit export"), *sizes, strict=True):
        compare(name, first, last)
