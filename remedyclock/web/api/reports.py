"""The report for a period."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response

from remedyclock.reporting.periods import Period, parse_period
from remedyclock.reporting.tables import notices_csv
from remedyclock.reporting.totals import Report, make_report
from remedyclock.web.context import Service, download, downloads
from rules.windows import local_date

router = APIRouter(tags=["reports"])

Since = Annotated[
    str | None, Query(description="The first local day. Default: 29 days before the last.")
]
Until = Annotated[str | None, Query(description="The last local day. Default: today.")]


def _period(runtime: Service, since: Since = None, until: Until = None) -> Period:
    return parse_period(since, until, local_date(runtime.now(), runtime.zone))


ChosenPeriod = Annotated[Period, Depends(_period)]


@router.get("/report", response_description="The totals.")
def get_report(runtime: Service, period: ChosenPeriod) -> Report:
    """Add up the notices that were received and sent in a period, as they stand now."""
    return make_report(runtime, period)


@router.get(
    "/report/notices",
    response_class=Response,
    responses=downloads("A row of headings, then the notices, oldest first.", "csv"),
)
def list_reported_notices(runtime: Service, period: ChosenPeriod) -> Response:
    """Download a CSV file with a row for each notice that the report counts.

    `direction` is `received` or `sent`, and `outcome` names the total that it counts toward.
    """
    name = f"notices-{period.since}-to-{period.until}"
    return download(name, "csv", notices_csv(runtime, period))
