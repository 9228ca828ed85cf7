"""What each flag says to its reader."""

from __future__ import annotations

from rules.verdicts import Flag

_TEXTS = {
    "area_estimated": "The boundary of {areas} is an estimate. Check it against the license.",
    "awaiting_measurement": (
        "EIRP toward the victim has been cut by enough, on paper. "
        "Only a measurement at the victim's receiver closes the case."
    ),
    "close_call": (
        "The margin of {stations} is {meters} m or less, which terrain data alone can account "
        "for. A survey could change the result."
    ),
    "commenced_after_receipt": "The start date of {stations} is after the notice. Check it.",
    "dated_before_receipt": (
        "A withdrawal or a measurement is dated no later than the notice. Check its time: "
        "such a withdrawal ends the case, and such a measurement does not count."
    ),
    "eirp_increase_after_notice": (
        "EIRP toward the victim rose after the notice, which cut the window to 24 hours from "
        "{at}. Read literally, the rule would count from receipt, and the deadline would be "
        "{literal}."
    ),
    "eirp_unknown": (
        "No EIRP is on file for co-channel sector {sectors} of the interferer, "
        "so any change to it counts as an increase."
    ),
    "ground_mismatch": (
        "The surveyed ground at {stations} is more than {meters} m from the terrain file's. "
        "Check the coordinates, and whether either is in feet."
    ),
    "inside_other_area": (
        "The coordinates of {stations} lie inside the other station's area, so there is no "
        "benchmark. Check the coordinates and the boundary."
    ),
    "moved": "The interferer moved on {at}. Counsel may see a new station, which commenced then.",
    "no_change_recorded": (
        "The level fell, but no change to the interferer is on record. "
        "Interference comes and goes with the weather."
    ),
    "pattern_assumed": (
        "A turn or tilt was judged no increase with a generic antenna. The real pattern "
        "could put a side lobe on the victim and make this 24 hours; supply it."
    ),
    "relapsed": (
        "The remedy stopped holding on {at}, after its {days} days to become final. "
        "Expect a new notice."
    ),
    "reopened": "The remedy stopped holding on {at}, and the case reopened.",
    "same_day_start": (
        "Both stations commenced on {day}. The rule is silent on a tie, "
        "so the shorter window applies."
    ),
    "sectors_assumed": (
        "The sectors of {stations} were first given in a modification, and are taken to be all "
        "of them, and new. If not, correct the registration."
    ),
    "time_assumed": (
        "The notice has a date but no time, so the clock runs from the start of that day."
    ),
    "victim_now_exceeds": (
        "The victim has risen above its own benchmark since receipt. The clock keeps running; "
        "ask counsel whether § 27.1221(e) now applies."
    ),
    "waiver_expired": (
        "The agreement that waived this case no longer stands. A new notice would start a clock."
    ),
    "would_now_apply": (
        "The facts have changed since receipt: the same notice would carry a duty today."
    ),
}


def flag(code: str, **figures: object) -> Flag:
    return Flag(code=code, text=_TEXTS[code].format(**figures))
