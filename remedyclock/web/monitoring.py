"""What a monitor reads. These need no token, so they give counts and never a name."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import sqlalchemy as sa
from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from pydantic import BaseModel

from models import clocks
from models.audit.chain import head
from models.tables import deliveries
from remedyclock.web.context import Service
from worker.delivery import outages
from worker.monitoring import health
from worker.runtime.process import Runtime

router = APIRouter(tags=["monitoring"])


class Health(BaseModel):
    ok: bool
    parts: dict[str, str]


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", response_model=Health, responses={503: {"model": Health}})
def healthz(runtime: Service) -> Response:
    """200 only while the database answers, workers are consuming and the scheduler is on time."""
    problems = health.check_parts(runtime)
    report = Health(
        ok=not any(problems.values()), parts={k: v or "ok" for k, v in problems.items()}
    )
    return JSONResponse(report.model_dump(), 200 if report.ok else 503)


@router.get("/metrics", response_class=Response)
def metrics(runtime: Service) -> Response:
    """Prometheus metrics. They come from the database, so any API process gives the same."""
    return Response(generate_latest(_Collector(runtime)), media_type=CONTENT_TYPE_LATEST)


class _Collector:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime

    def collect(self) -> Iterator[Metric]:
        parts = health.check_parts(self._runtime)
        yield _labeled(
            "up", "Whether each part is healthy.", "part", {k: not v for k, v in parts.items()}
        )
        if not parts["database"]:
            with self._runtime.database.read() as connection:
                yield from self._stored(connection)

    def _stored(self, connection: sa.Connection) -> Iterator[Metric]:
        now, configured = self._runtime.now(), self._runtime.settings.destinations
        running = {
            s: clocks.count(connection, clocks.Selection(status=s), now)
            for s in ("open", "overdue")
        }
        yield _labeled("clocks", "Running clocks.", "status", running)
        waits = {
            k: max(0, (now - (at or now)).total_seconds())
            for k, at in health.oldest_waiting(connection).items()
        }
        yield _labeled(
            "oldest_waiting_seconds", "How late the oldest piece of work is.", "work", waits
        )
        count = sa.select(sa.func.count()).select_from(deliveries)
        unsent = {
            s: connection.execute(count.filter_by(status=s)).scalar_one()
            for s in ("pending", "failed")
        }
        yield _labeled("deliveries", "Deliveries that have not been accepted.", "status", unsent)
        failing = len(outages.failing(connection, configured))
        states = {"working": len(configured) - failing, "failing": failing}
        yield _labeled("destinations", "Ways of reaching a contact.", "state", states)
        yield GaugeMetricFamily(
            "remedyclock_stale_clocks",
            "Clocks that wait for a worker.",
            clocks.count_stale(connection),
        )
        yield GaugeMetricFamily(
            "remedyclock_audit_entries", "Length of the audit trail.", head(connection).seq
        )


def _labeled(name: str, description: str, label: str, values: Mapping[str, float]) -> Metric:
    metric = GaugeMetricFamily(f"remedyclock_{name}", description, labels=[label])
    for key, value in values.items():
        metric.add_metric([key], value)
    return metric
