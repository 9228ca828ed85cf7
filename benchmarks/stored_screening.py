"""A million pairs screened in the background: what that delays, and what their page costs."""

import statistics
import time

import httpx

from benchmarks.measuring import report, seconds
from benchmarks.networks import Network, terrain_and_counties
from benchmarks.pipeline import DATABASES, bodies, load, post, serving
from models.accounts import credentials, users
from models.accounts.roles import Role
from remedyclock.web.console.request import SESSION_COOKIE
from tests.support.live import wait_until
from worker.runtime.process import utc_now

NOTICE_EVERY_S = 3
PAGES = {
    "the screening page": "/screening",
    "the same, filtered": "/screening?position=protected&window=24h&licensee=north",
    "the same, by station": "/screening/stations",
}


def status(service):
    return service.api.get("/api/v1/screening/status").json()


def is_screened(service):
    return status(service)["freshness"]["current"]


def delays_during_screening(service, receiver, notices):
    """Post a notice every few seconds until screening ends, and time each one's webhook."""
    wait_until(lambda: status(service)["totals"]["pairs"], 900)
    delays = []
    for notice in notices:
        if is_screened(service):
            break
        posted = time.monotonic()
        post(service, bodies([notice]))
        delays.append(receiver.wait_for(notice["notice"]) - posted)
        time.sleep(NOTICE_EVERY_S)
    wait_until(lambda: is_screened(service), 3_600)
    return delays


def page_times_ms(service, paths, times=100):
    """The median for each page. They take turns, so that all meet the same load."""
    with service.runtime.database.write() as transaction:
        users.add(transaction, "reader", Role.STAFF, "no password", "benchmark")
        session = credentials.issue(transaction, "session", "reader", lasts=users.SESSION)
    taken = {path: [] for path in paths}
    with httpx.Client(base_url=service.api.base_url, cookies={SESSION_COOKIE: session}) as browser:
        for _ in range(times):
            for path in paths:
                taken[path].append(seconds(lambda at=path: browser.get(at).raise_for_status()))
    return {path: statistics.median(each) * 1000 for path, each in taken.items()}


def seconds_for_one_change(service, change):
    started = time.monotonic()
    post(service, bodies([change]))
    wait_until(lambda: is_screened(service), 900)
    return time.monotonic() - started


def run(folder, stations=3_400):
    terrain, counties = terrain_and_counties(folder)
    network = Network(counties, stations)
    notices = network.make_duties(network.notices(stations // 30))
    for database in DATABASES:
        with serving(folder, database, terrain=[str(terrain)]) as (service, receiver):
            load(service, network.events())
            started = time.monotonic()
            delays = delays_during_screening(service, receiver, notices)
            report(f"{database}, a full screening, seconds", time.monotonic() - started)
            totals = status(service)["totals"]
            report(f"{database}, pairs stored", totals["pairs"], at_least=1e6)
            report(f"{database}, exposed, each with a prediction", totals["exposed"])
            label = f"{database}, the slowest of {len(delays)} notices meanwhile, seconds"
            report(label, max(delays), at_most=2)

            change = network.modification(utc_now().isoformat())
            report(f"{database}, one change, seconds", seconds_for_one_change(service, change))
            times = page_times_ms(service, ["/", *PAGES.values()])
            report(f"{database}, the board, ms", times["/"])
            for label, path in PAGES.items():
                report(f"{database}, {label}, times the board", times[path] / times["/"], at_most=2)
