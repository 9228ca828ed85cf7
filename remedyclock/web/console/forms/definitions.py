"""The forms that record events: which fields each has, and what they are called."""

from __future__ import annotations

from typing import Literal, NamedTuple

Kind = Literal[
    "text", "number", "moment", "date", "lines", "paragraph", "choice", "spectrum", "words"
]


class Field(NamedTuple):
    """`suggests` is the kind of subject whose names are offered while typing."""

    name: str
    label: str
    kind: Kind = "text"
    hint: str = ""
    required: bool = False
    suggests: str | None = None
    choices: tuple[tuple[str, object], ...] = ()


class Form(NamedTuple):
    type: str
    title: str
    intro: str
    fields: tuple[Field, ...]
    has_sectors: bool = False


def _named(
    name: str, label: str, kind: str | None = None, hint: str = "", *, required: bool = True
) -> Field:
    return Field(name, label, hint=hint, required=required, suggests=kind)


def _when(label: str) -> Field:
    return Field(
        "at", label, "moment", "Without a time, the start of that day is assumed.", required=True
    )


_YES_NO = (("Yes", True), ("No", False))
_NOTE = Field("note", "Note", "paragraph")
_BANDWIDTH = Field("bandwidth_mhz", "Measured over (MHz)", "number", "5.5 if left empty.")
_NOTICE, _COMPLAINT = (
    _named("notice", "Notice", "case"),
    _named("complaint", "Complaint", "complaint"),
)
_STATION = _named("station", "Station", "station")
_SITE = (
    _named("licensee", "Licensee", "licensee"),
    _named("area", "Service area", "area", required=False),
    Field(
        "ground_m", "Surveyed ground (m)", "number", "Above sea level. Else the terrain is used."
    ),
    Field("lat", "Latitude", "number", "Decimal degrees, NAD83 or WGS84."),
    Field("lon", "Longitude", "number", "Negative in the US."),
    Field("height_m", "Antenna height (m)", "number", "Centerline above ground."),
    Field("rx_height_m", "Receive height (m)", "number", "Only if it has its own antenna."),
)

SECTOR_FIELDS = (
    Field("sector", "Sector"),
    Field("spectrum", "Channels", "spectrum", "A1-A3, or 2502-2513"),
    Field("eirp_dbm", "EIRP (dBm)", "number"),
    Field("azimuth_deg", "Azimuth (°)", "number"),
    Field("beamwidth_deg", "Beamwidth (°)", "number"),
    Field("downtilt_deg", "Downtilt (°)", "number"),
    Field("height_m", "Own height (m)", "number"),
    Field("pattern", "Pattern", suggests="pattern"),
    Field(
        "modulation", "Modulation", "choice", choices=(("Digital", "digital"), ("Analog", "analog"))
    ),
    Field("joint_with", "Joint with", "words", "Licensee, licensee"),
    Field("peak_dbm_per_100khz", "Peak dBm/100 kHz", "number"),
    Field("edge_dbm_per_mhz", "Edge dBm/MHz", "number"),
)

FORMS = {
    "notice": Form(
        "notice.received",
        "Log a notice",
        "Only the time of receipt is needed. The clock runs from then, and you can add the rest "
        "later.",
        (
            _when("Received"),
            Field("notice", "Name", hint="Their reference, or one is made up for you."),
            Field("level_dbm", "Level at the victim (dBm)", "number", "Such as -95."),
            _named("interferer", "Interfering station", "station", required=False),
            _named("victim", "Victim station", "station", required=False),
            _named("to", "Sent to (licensee)", "licensee", required=False),
            _named("from", "Sent by (licensee)", "licensee", required=False),
            _BANDWIDTH,
            _NOTE,
        ),
    ),
    "measurement": Form(
        "measurement.recorded",
        "Record a measurement",
        "A level at the victim's receiver. One at or under the limit closes the case.",
        (
            _when("Measured"),
            _NOTICE,
            Field("level_dbm", "Level (dBm)", "number", required=True),
            _BANDWIDTH,
            _NOTE,
        ),
    ),
    "withdrawal": Form(
        "notice.withdrawn",
        "Record a withdrawal",
        "This stops the clock. Say in the note who withdrew it, or why it was no notice.",
        (_when("Withdrawn"), _NOTICE, _NOTE),
    ),
    "agreement": Form(
        "agreement.recorded",
        "Record an agreement",
        "Give at least one of a waiver, a limit and a window.",
        (
            _when("Agreed"),
            Field("licensees", "The two licensees", "lines", "One on each line.", required=True),
            Field(
                "stations",
                "Only these stations",
                "lines",
                "One on each line. Empty covers them all.",
            ),
            Field("waives", "Waives the duty", "choice", choices=_YES_NO),
            _named(
                "excuses", "Excuses only", "licensee", "For a one-way agreement.", required=False
            ),
            Field("limit_dbm", "Agreed limit (dBm)", "number", "In place of -107."),
            Field("window_hours", "Agreed window (hours)", "number", "Counted from receipt."),
            Field("until", "Runs out", "moment"),
            _NOTE,
        ),
    ),
    "licensee": Form(
        "licensee.defined",
        "Add a licensee",
        "Mark as ours each licensee whose deadlines you answer for.",
        (
            _named("licensee", "Short name", hint="As your spreadsheets have it."),
            Field("name", "Full name"),
            Field("ours", "Ours", "choice", required=True, choices=_YES_NO),
            _NOTE,
        ),
    ),
    "station": Form(
        "station.registered",
        "Add a station",
        "Describe it as it first went on the air. Record later changes as modifications.",
        (_named("station", "Station"), *_SITE, Field("commenced", "Commenced", "date"), _NOTE),
        has_sectors=True,
    ),
    "modification": Form(
        "station.modified",
        "Record a modification",
        "Change what changed on the tower. Preview it first: more EIRP can turn 90 days into 24 "
        "hours.",
        (_when("Took effect"), _STATION, *_SITE, _NOTE),
        has_sectors=True,
    ),
    "retirement": Form(
        "station.retired",
        "Retire a station",
        "It is off the air for good.",
        (_when("Retired"), _STATION, _NOTE),
    ),
    "request": Form(
        "request.received",
        "Log an information request",
        "To us or from us, under § 27.1221(f). The answer is due in 30 days.",
        (
            _when("Received"),
            _named("request", "Name"),
            _named("area", "Area asked about", "area"),
            _named("from", "Sent by (licensee)", "licensee"),
            _named("to", "Sent to (licensee)", "licensee"),
            _NOTE,
        ),
    ),
    "answer": Form(
        "request.answered",
        "Record an answer",
        "This stops the clock.",
        (_when("Sent"), _named("request", "Request", "request"), _NOTE),
    ),
    "complaint": Form(
        "complaint.received",
        "Log a documented complaint",
        "Of adjacent-channel interference, under § 27.53(m)(2).",
        (
            _when("Received"),
            _named("complaint", "Name"),
            Field(
                "victim_is",
                "The victim is",
                "choice",
                required=True,
                choices=(("Pre-existing", "pre-existing"), ("New or modified", "new")),
            ),
            _named("interferer", "Interfering station", "station"),
            _named("victim", "Victim station", "station"),
            _NOTE,
        ),
    ),
    "attenuation": Form(
        "complaint.attenuated",
        "Record an attenuation",
        "One station has done its part.",
        (_when("Done"), _COMPLAINT, _STATION, _NOTE),
    ),
    "resolution": Form(
        "complaint.resolved",
        "Record a resolution",
        "The parties have settled it.",
        (_when("Resolved"), _COMPLAINT, _NOTE),
    ),
    "void": Form(
        "event.voided",
        "Void an event",
        "It stays in the audit trail, but never counts again.",
        (_named("supersedes", "Event"), _NOTE._replace(label="Why", required=True)),
    ),
}

FORM_FOR_TYPE = {form.type: name for name, form in FORMS.items()}
