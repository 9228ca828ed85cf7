"""What a monitor reads. These need no token, so they give counts and never a name."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress

import sqlalchemy as sa
from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from pydantic import BaseModel, Field
from sqlalchemy.exc import DBAPIError

from models import clocks, listing
from models.audit.chain import head
from models.tables import deliveries
from remedyclock.web.context import Service
from rules.verdicts import RUNNING
from worker.delivery import outages
from worker.monitoring import health
from worker.runtime.process import Runtime

router = APIRouter(tags=["monitoring"])


class Health(BaseModel):
    ok: bool = Field(description="Whether every part is working.")
    parts: dict[str, str] = Field(description="For each part, `ok` or what is wrong with it.")


@router.head("/healthz", include_in_schema=False)
@router.get(
    "/healthz",
    response_model=Health,
    responses={503: {"model": Health, "description": "A part is not working."}},
)
def healthz(runtime: Service) -> Response:
    """Answer 200 only while the database, the workers and the scheduler are all working.

    The database must take writes, and must have lost no records.
    """
    problems = health.check_parts(runtime)
    parts = {part: problem or "ok" for part, problem in problems.items()}
    report = Health(ok=not any(problems.values()), parts=parts)
    return JSONResponse(report.model_dump(), 200 if report.ok else 503)


@router.get(
    "/metrics",
    response_class=Response,
    responses={200: {"content": {"text/plain": {"schema": {"type": "string"}}}}},
)
def metrics(runtime: Service) -> Response:
    """Prometheus metrics. Alarm when `remedyclock_troubles` is above zero."""
    return Response(generate_latest(_Collector(runtime)), media_type=CONTENT_TYPE_LATEST)


class _Collector:
    """The figures come from the database, so any API process gives the same."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime

    def collect(self) -> Iterator[Metric]:
        troubles = len(health.troubles(self._runtime))
        yield _gauge("troubles", "Reasons why a deadline might pass in silence.", troubles)
        problems = health.check_parts(self._runtime)
        is_up = {part: problem is None for part, problem in problems.items()}
        yield _labeled("up", "Whether each part is healthy.", "part", is_up)
        with suppress(DBAPIError), self._runtime.database.read() as connection:
            yield from self._clocks(connection)
            yield from self._deliveries(connection)
            yield _gauge("audit_entries", "Length of the audit trail.", head(connection).seq)

    def _clocks(self, connection: sa.Connection) -> Iterator[Metric]:
        now = self._runtime.now()
        running = {}
        for status in RUNNING:
            running[status] = listing.count(connection, listing.Selection(status=status), now)
        yield _labeled("clocks", "Running clocks.", "status", running)
        yield _gauge(
            "stale_clocks", "Clocks that wait for a worker.", clocks.count_stale(connection)
        )

        waits = {}
        for work, since in health.oldest_waiting(connection).items():
            waits[work] = max(0, (now - since).total_seconds()) if since else 0
        yield _labeled("oldest_waiting_seconds", "How late the oldest work is.", "work", waits)

    def _deliveries(self, connection: sa.Connection) -> Iterator[Metric]:
        count = sa.select(sa.func.count()).select_from(deliveries)
        unsent = {}
        for status in ("pending", "failed"):
            unsent[status] = connection.execute(count.filter_by(status=status)).scalar_one()
        yield _labeled("deliveries", "Deliveries that have not been accepted.", "status", unsent)

        configured = self._runtime.settings.destinations
        failing = len(outages.failing(connection, configured))
        states = {"working": len(configured) - failing, "failing": failing}
        yield _labeled("destinations", "Ways of reaching a contact.", "state", states)


def _gauge(name: str, description: str, value: float) -> Metric:
    return GaugeMetricFamily(f"remedyclock_{name}", description, value)


def _labeled(name: str, description: str, label: str, values: Mapping[str, float]) -> Metric:
    metric = GaugeMetricFamily(f"remedyclock_{name}", description, labels=[label])
    for key, value in values.items():
        metric.add_metric([key], value)
    return metric
