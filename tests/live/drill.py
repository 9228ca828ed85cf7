"""A burst of seeded work for the fault tests, and what must hold once the fault has passed."""

import random
import time
from collections import defaultdict
from datetime import timedelta

import httpx
import sqlalchemy as sa

import remedyclock
from models import listing
from models.audit.verification import verify_database
from tests.support import world as w
from tests.support.live import wait_until
from worker.runtime.process import utc_now
from worker.tracking.replay import Replay


class Drill:
    def __init__(self, service, web, seed):
        self.service, self.web, self.random = service, web, random.Random(seed)
        self.accepted, self.notices, self.recoveries = [], [], []

    def start(self, *roles):
        for role in roles or [None]:
            self.service.start(*filter(None, [role]))
        self.service.wait_until_healthy()
        self.post(*w.base(), w.rx())
        return self

    def post(self, *events):
        """A sender repeats a request until it is accepted, which is always safe."""

        def accepted():
            try:
                status = self.service.api.post("/api/v1/events", json=events).status_code
            except httpx.TransportError:
                return False
            assert status in (202, 503)
            return status == 202

        wait_until(accepted)
        self.accepted += events

    def new_case(self, due_in=timedelta(hours=23)):
        """A 90-day notice, and the late report that makes it 24 hours."""
        self.notices.append(name := f"N{len(self.notices)}")
        received = (utc_now() + due_in - timedelta(hours=24)).isoformat()
        station = w.tx(station=name, lat=self.random.uniform(40.3, 40.7))
        return [
            station,
            w.notice(name, interferer=name, at=received),
            w.retune("2025-01-01", station=name, eirp_dbm=63),
        ]

    def burst(self, cases):
        events = [event for _ in range(cases) for event in self.new_case()]
        self.random.shuffle(events)
        for start in range(0, len(events), 60):
            self.post(*events[start : start + 60])

    def query(self, statement):
        with self.service.runtime.database.read() as connection:
            return connection.execute(sa.text(statement)).scalars().all()

    def recover(self):
        """Wait until no work is left, and note how long that took."""
        started = time.monotonic()
        waiting = (
            "SELECT subject FROM clocks WHERE urgency IS NOT NULL UNION ALL SELECT id FROM "
            "deliveries WHERE status = 'pending'"
        )
        wait_until(lambda: not self.query(waiting), 180)
        self.recoveries.append(time.monotonic() - started)

    def check(self):
        self.recover()
        runtime = self.service.runtime
        assert set(self.query("SELECT id FROM events")) == {event["id"] for event in self.accepted}
        expected = remedyclock.evaluate(
            self.accepted, self.service.home / "terrain", timezone=w.ZONE
        )["cases"]
        with runtime.database.read() as connection:
            tracked = {
                clock.verdict.name: clock.verdict.to_dict()
                for clock in listing.each(connection, listing.Selection(), utc_now())
            }
        assert [tracked[case["notice"]] for case in expected if case["notice"] in self.notices] == [
            case for case in expected if case["notice"] in self.notices
        ]
        self._check_alerts()
        assert verify_database(runtime.database, runtime.signer).entries > len(self.accepted)
        assert list(Replay(runtime).differences()) == []

    def _check_alerts(self):
        accepted = [call for call in self.web.to() if call.status == 200]
        sent = set(
            self.query(
                "SELECT id FROM deliveries WHERE destination = 'hook (webhook)' AND status = "
                "'accepted'"
            )
        )
        assert sent <= {call.id for call in accepted}
        ids = defaultdict(set)
        for call in self.web.to():
            if case := (body := call.json)["data"].get("case"):
                previous = body["data"].get("previous")
                ids[
                    case["notice"],
                    body["type"],
                    case["due_at"],
                    body["data"]["tier"],
                    str(previous),
                ].add(call.id)
        assert [alert for alert, each in ids.items() if len(each) > 1] == []
        told = [(body["type"], body["data"]["case"]) for body in self.web.alerts(kind="case")]
        assert {case["notice"] for kind, case in told if kind == "case.opened"} >= set(self.notices)
        assert {
            case["notice"]
            for _, case in told
            if case["window"] == "24h" and not case["provisional"]
        } >= set(self.notices)

    def figures(self):
        accepted = [call.id for call in self.web.to() if call.status == 200]
        repeats = len(accepted) - len(set(accepted))
        return (
            f"{len(self.accepted):,} events, {len(set(accepted)):,} alerts, {repeats} sent twice, "
            f"slowest recovery {max(self.recoveries):.1f} s"
        )
