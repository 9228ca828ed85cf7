"""The two steps of every import: planning it, and storing the plan."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from models import limits
from models.errors import InputError, Problem, TooLargeError
from models.events import store
from remedyclock.importers.known_formats import refuse_other_formats
from remedyclock.importers.options import Options
from remedyclock.importers.plans import Draft, Kind, Plan, Progress

if TYPE_CHECKING:
    from worker.runtime.process import Runtime

# Each has a `plan(draft)`. They are imported by name, so that a spreadsheet does not wait for GDAL.
_IMPORTERS = {
    "stations": "remedyclock.importers.stations.plan",
    "notices": "remedyclock.importers.notices",
    "areas": "remedyclock.importers.areas.plan",
    "licensees": "remedyclock.importers.licensees",
    "patterns": "remedyclock.importers.patterns.plan",
    "mail": "remedyclock.importers.mail",
}
_TEMPLATES = {
    "stations": (
        "station,licensee,area,lat,lon,ground_m,height_m,rx_height_m,commenced,"
        "sector,channels,eirp_dbm,azimuth_deg,beamwidth_deg,downtilt_deg,pattern,modified"
    ),
    "licensees": "licensee,name,ours,frn,email,phone,address",
    "notices": "notice,received,interferer,victim,level_dbm,bandwidth_mhz,from,to,note",
}


def plan_import(
    runtime: Runtime,
    kind: Kind,
    file_name: str,
    data: bytes,
    options: Options,
    progress: Progress | None = None,
) -> Plan:
    """Read a file and compare it with the record. Stores nothing."""
    if len(data) > limits.FILE_BYTES:
        cause = f"larger than the limit of {limits.FILE_BYTES >> 20} MB"
        raise TooLargeError(Problem(cause, file=file_name))
    draft = Draft(runtime, file_name, data, options, progress)
    if not data or data.isspace():
        draft.refuse("the file is empty")
    refuse_other_formats(draft, kind)
    summary = import_module(_IMPORTERS[kind]).plan(draft)
    return draft.finish(summary)


def apply_import(runtime: Runtime, plan: Plan, actor: str) -> store.Receipt:
    """Store all of a plan, or nothing."""
    if plan.mail is None:
        return runtime.submit(plan.events, actor)
    from worker.intake.mailbox.receiving import receive

    return receive(runtime, plan.mail, actor)


def template(kind: Kind) -> str:
    """Headings alone, since an example row that was left in would be imported as a fact."""
    if kind not in _TEMPLATES:
        raise InputError(
            f"there are templates for stations, licensees and notices, but not for {kind}"
        )
    return f"{_TEMPLATES[kind]}\n"
