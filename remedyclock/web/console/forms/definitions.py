"""The forms that record events: which fields each has, and what they are called."""

from __future__ import annotations

from typing import Literal, NamedTuple

from models.events.schemas import EVENT_TYPES
from remedyclock.importers.tables.numbers import (
    ANGLE,
    DURATION,
    FIELD_STRENGTH,
    FREQUENCY,
    GAIN,
    LENGTH,
    POWER,
    Units,
)
from rules.clocks import KINDS

Kind = Literal[
    "text",
    "paragraph",
    "lines",  # A list, one item on each line.
    "words",  # A list, with commas between.
    "choice",
    "number",
    "level",  # A number that is negative, unless it says otherwise.
    "latitude",
    "longitude",
    "spectrum",
    "date",
    "moment",  # A date, and perhaps a time.
]


class Field(NamedTuple):
    """One input. `name` is the event's own name for the value."""

    name: str
    label: str
    kind: Kind = "text"
    hint: str = ""
    required: bool = False
    # The kind of subject that it names. Those on record are offered while typing.
    suggests: str | None = None
    choices: tuple[tuple[str, object], ...] = ()
    # The units that may be typed. The first is meant where none is.
    units: Units | None = None


class Form(NamedTuple):
    """The form for one type of event.

    A form whose event starts a clock gets a button on the board. One whose event is about a clock
    gets a button on that clock's page.
    """

    type: str
    title: str
    intro: str
    fields: tuple[Field, ...]
    has_sectors: bool = False
    # What that button says, if not the title.
    button: str = ""
    # At least one of these fields must be filled in.
    needs_one_of: tuple[str, ...] = ()

    @property
    def about(self) -> tuple[str, str] | None:
        """The kind of subject, and the field that names it. An agreement has no one such field."""
        return getattr(EVENT_TYPES[self.type], "about", None)

    @property
    def starts_clock(self) -> bool:
        return EVENT_TYPES[self.type].opens and self.clock_kind is not None

    @property
    def clock_kind(self) -> str | None:
        """The kind of clock that the event is about, if it is about one."""
        if self.about and self.about[0] in KINDS:
            return self.about[0]
        return None


def _name(
    name: str, label: str, kind: str | None = None, hint: str = "", *, required: bool = True
) -> Field:
    return Field(name, label, hint=hint, required=required, suggests=kind)


def _number(name: str, label: str, units: Units, hint: str = "") -> Field:
    return Field(name, label, "number", hint, units=units)


def _level(name: str, label: str, hint: str = "", *, required: bool = False) -> Field:
    return Field(name, label, "level", hint, required, units=POWER)


def _when(label: str) -> Field:
    hint = "Without a time, the start of that day is assumed."
    return Field("at", label, "moment", hint, required=True)


_YES_NO = (("Yes", True), ("No", False))
_NOTE = Field("note", "Note", "paragraph")
_BANDWIDTH = _number("bandwidth_mhz", "Measured over (MHz)", FREQUENCY, "5.5 if left empty.")
_NOTICE = _name("notice", "Notice", "case")
_COMPLAINT = _name("complaint", "Complaint", "complaint")
_STATION = _name("station", "Station", "station")
_SITE = (
    _name("licensee", "Licensee", "licensee", "Whoever operates it, even on a leased license."),
    _name("area", "Service area", "area", "If it has one, on every channel.", required=False),
    Field(
        "areas",
        "Or several service areas",
        "lines",
        "One on each line. Each counts on its own channels.",
        suggests="area",
    ),
    Field("lat", "Latitude", "latitude", "38.56, or 38 33 36 N. NAD83 or WGS84."),
    Field("lon", "Longitude", "longitude", "-121.7, or 121 42 00 W."),
    _number("height_m", "Antenna height (m)", LENGTH, "Centerline above ground: 45.7, or 150 ft."),
    _number("rx_height_m", "Receive height (m)", LENGTH, "Only if it has its own antenna."),
    _number(
        "ground_m", "Surveyed ground (m)", LENGTH, "Above sea level. Else the terrain is used."
    ),
)

SECTOR_FIELDS = (
    Field("sector", "Sector"),
    Field("spectrum", "Channels", "spectrum", "A1-A3, or 2502-2513"),
    _number("eirp_dbm", "EIRP (dBm)", POWER),
    _number("azimuth_deg", "Azimuth (°)", ANGLE),
    _number("beamwidth_deg", "Beamwidth (°)", ANGLE),
    _number("downtilt_deg", "Downtilt (°)", ANGLE),
    _number("height_m", "Own height (m)", LENGTH),
    Field("pattern", "Pattern", suggests="pattern"),
    Field(
        "modulation", "Modulation", "choice", choices=(("Digital", "digital"), ("Analog", "analog"))
    ),
    Field("joint_with", "Joint with", "words", "Licensee, licensee"),
    _number("peak_dbm_per_100khz", "Peak dBm/100 kHz", POWER),
    _number("edge_dbm_per_mhz", "Edge dBm/MHz", POWER),
    _number("gain_dbi", "Gain (dBi)", GAIN),
)

# By the last part of the form's address. A clock's page shows its buttons in this order.
FORMS = {
    "licensee": Form(
        "licensee.defined",
        "Add a licensee",
        "Mark as ours each licensee whose deadlines you answer for.",
        (
            _name("licensee", "Short name", hint="As your spreadsheets have it."),
            Field("name", "Full name"),
            Field("ours", "Ours", "choice", required=True, choices=_YES_NO),
            Field("frn", "FRN", hint="Its FCC Registration Number: all ten digits."),
            Field("email", "Email"),
            Field("phone", "Phone"),
            Field("address", "Postal address", "paragraph"),
            _NOTE,
        ),
    ),
    # A boundary cannot be typed, so this form only corrects an area that has been imported.
    "area": Form(
        "area.defined",
        "Edit an area",
        "Its boundary stays as it was imported.",
        (
            _name("area", "Area", "area"),
            _name("licensee", "License holder", "licensee"),
            Field("call_sign", "Call sign"),
            Field("channels", "Authorized channels", "spectrum", "Such as A1-A3."),
            _NOTE,
        ),
    ),
    "station": Form(
        "station.registered",
        "Add a station",
        "Describe it as it first went on the air. Record later changes as modifications.",
        (_name("station", "Station"), *_SITE, Field("commenced", "Commenced", "date"), _NOTE),
        has_sectors=True,
    ),
    "modification": Form(
        "station.modified",
        "Record a modification",
        "Change what changed on the tower. "
        "Preview it first: more EIRP can turn 90 days into 24 hours.",
        (_when("Took effect"), _STATION, *_SITE, _NOTE),
        has_sectors=True,
    ),
    "retirement": Form(
        "station.retired",
        "Retire a station",
        "It is off the air for good.",
        (_when("Retired"), _STATION, _NOTE),
    ),
    "notice": Form(
        "notice.received",
        "Log a notice",
        "Only the time of receipt is needed. "
        "The clock runs from then, and you can add the rest later.",
        (
            _when("Received"),
            Field("notice", "Name", hint="Their reference, or one is made up for you."),
            _level("level_dbm", "Level at the victim (dBm)", "Such as -95."),
            _name("interferer", "Interfering station", "station", required=False),
            _name("victim", "Victim station", "station", required=False),
            _name("to", "Sent to (licensee)", "licensee", required=False),
            _name("from", "Sent by (licensee)", "licensee", required=False),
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
            _level("level_dbm", "Level (dBm)", required=True),
            _BANDWIDTH,
            _NOTE,
        ),
    ),
    "agreement": Form(
        "agreement.recorded",
        "Record an agreement",
        "Give at least one of a waiver, a limit, a window and a field at the boundary.",
        (
            _when("Agreed"),
            Field(
                "licensees",
                "The two licensees",
                "lines",
                "One on each line.",
                required=True,
                suggests="licensee",
            ),
            Field(
                "stations",
                "Only these stations",
                "lines",
                "One on each line. Empty covers them all.",
                suggests="station",
            ),
            Field("waives", "Waives the duty", "choice", choices=_YES_NO),
            _name(
                "excuses", "Excuses only", "licensee", "For a one-way agreement.", required=False
            ),
            _level("limit_dbm", "Agreed limit (dBm)", "In place of -107."),
            _number("window_hours", "Agreed window (hours)", DURATION, "Counted from receipt."),
            _number(
                "boundary_dbuv_m",
                "Agreed field at the boundary (dBµV/m)",
                FIELD_STRENGTH,
                "In place of 47.",
            ),
            Field("until", "Runs out", "moment"),
            _NOTE,
        ),
        needs_one_of=("waives", "limit_dbm", "window_hours", "boundary_dbuv_m"),
    ),
    "withdrawal": Form(
        "notice.withdrawn",
        "Record a withdrawal",
        "This stops the clock. Say in the note who withdrew it, or why it was no notice.",
        (_when("Withdrawn"), _NOTICE, _NOTE),
    ),
    "request": Form(
        "request.received",
        "Log an information request",
        "To us or from us, under § 27.1221(f). The answer is due in 30 days.",
        (
            _when("Received"),
            _name("request", "Name"),
            _name("area", "Area asked about", "area"),
            _name("from", "Sent by (licensee)", "licensee"),
            _name("to", "Sent to (licensee)", "licensee"),
            _NOTE,
        ),
        button="Log a request",
    ),
    "answer": Form(
        "request.answered",
        "Record an answer",
        "This stops the clock.",
        (_when("Sent"), _name("request", "Request", "request"), _NOTE),
        button="Record that it was answered",
    ),
    "complaint": Form(
        "complaint.received",
        "Log a documented complaint",
        "Of adjacent-channel interference, under § 27.53(m)(2).",
        (
            _when("Received"),
            _name("complaint", "Name"),
            Field(
                "victim_is",
                "The victim is",
                "choice",
                required=True,
                choices=(("Pre-existing", "pre-existing"), ("New or modified", "new")),
            ),
            _name("interferer", "Interfering station", "station"),
            _name("victim", "Victim station", "station"),
            _NOTE,
        ),
        button="Log a complaint",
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
        button="Record that it was resolved",
    ),
    "void": Form(
        "event.voided",
        "Void an event",
        "It stays in the audit trail, but never counts again.",
        (_name("supersedes", "Event"), _NOTE._replace(label="Why", required=True)),
    ),
}

FORM_FOR_TYPE = {form.type: name for name, form in FORMS.items()}
