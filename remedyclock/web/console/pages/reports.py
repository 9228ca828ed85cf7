"""The report for a period."""

from fastapi import APIRouter, Response

from models.errors import InputError
from remedyclock.reporting import tables
from remedyclock.reporting.periods import parse_period, usual_periods
from remedyclock.reporting.totals import make_report
from remedyclock.web.api.reports import ChosenPeriod, list_reported_notices
from remedyclock.web.console.request import Viewer, with_labels
from remedyclock.web.context import download
from rules.windows import local_date

router = APIRouter()

_LABELS = {"since": "From", "until": "To"}


@router.get("/report")
def report_page(console: Viewer, since: str = "", until: str = "") -> Response:
    runtime = console.runtime
    today = local_date(runtime.now(), runtime.zone)
    usual = usual_periods(today)
    try:
        period = parse_period(since, until, today)
    except InputError as error:
        typed = {"since": since, "until": until}
        problems = with_labels(error, _LABELS)
        return console.page(
            "records/report.html", 422, usual=usual, days=typed, period=None, problems=problems
        )
    return console.page(
        "records/report.html",
        usual=usual,
        days=period._asdict(),
        period=period,
        report=make_report(runtime, period),
        tables=tables,
    )


@router.get("/report/totals.csv")
def export_totals(console: Viewer, period: ChosenPeriod) -> Response:
    name = f"report-{period.since}-to-{period.until}"
    return download(name, "csv", tables.totals_csv(console.runtime, period))


@router.get("/report/notices.csv")
def export_notices(console: Viewer, period: ChosenPeriod) -> Response:
    return list_reported_notices(console.runtime, period)
