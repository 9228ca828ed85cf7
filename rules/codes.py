"""The codes that a verdict can carry, each with its words. OpenAPI's lists are made from these."""

from __future__ import annotations

from collections.abc import Iterable

from rules.wording import listing

ROLES = ("interferer", "victim")

# Why a notice may carry no duty, in the order that a case lists them: the citation, and the words.
REASONS = {
    "same_licensee": ("§ 27.1221(c)", "both stations have the same licensee"),
    "same_area": ("§ 27.1221(b)", "both stations are in the same service area"),
    "not_operating": ("§ 27.1221(c)", "one of the stations had been retired"),
    "not_co_channel": ("§ 27.1221(c)", "the stations are not co-channel"),
    "outside_lbs_ubs": ("§ 27.1221(a)", "the stations overlap only outside the LBS and UBS"),
    "signal_within_limit": ("§ 27.1221(c)", "the signal is within the limit"),
    "interferer_within_benchmark": ("§ 27.1221(d)", "the interferer is within its benchmark"),
    "victim_exceeds_benchmark": ("§ 27.1221(e)", "the victim exceeds its own benchmark"),
}

# What may be unknown about either station, and how to say so.
_STATION_FACTS = {
    "licensee": "the {role}'s licensee",
    "area": "the {role}'s service area",
    "boundary": "the boundary of the {role}'s area (define or import it)",
    "lat": "the {role}'s latitude",
    "lon": "the {role}'s longitude",
    "distance_km": (
        "the {role}'s distance to the other area (it stands inside; correct one of them)"
    ),
    "height_m": "the {role}'s antenna height",
    "terrain": "terrain for 16 km around the {role} (add a terrain file)",
    "sectors": "the {role}'s channels",
    "commenced": "the date on which the {role} commenced",
}


def _missing_facts() -> dict[str, str]:
    missing = {"level_dbm": "the signal level at the victim's receiver (add it to the notice)"}
    for role in ROLES:
        missing[role] = f"which station is the {role} (name it in the notice, and register it)"
        for fact, words in _STATION_FACTS.items():
            missing[f"{role}.{fact}"] = words.format(role=role)
    missing["interferer.eirp_dbm"] = (
        "the EIRP of the interferer's co-channel sectors, before and after each change"
    )
    return missing


MISSING = _missing_facts()

DOUBTS = ("coordinates", "level", "limit", "withdrawal", "supersedes")

FINDINGS = (
    "outside_authorized_band",
    "digital_required",
    "power_over_limit",
    "density_over_limit",
    "edge_emission_over_limit",
    "edge_emission_unknown",
)

FLAGS = {
    "area_estimated": "The boundary of {areas} is an estimate. Check it against the license.",
    "awaiting_measurement": (
        "EIRP toward the victim has been cut by enough, on paper. "
        "Only a measurement at the victim's receiver closes the case."
    ),
    "close_call": (
        "The margin of {stations} is {meters} m or less, "
        "which terrain data alone can account for. "
        "A survey could change the result."
    ),
    "commenced_after_receipt": "The start date of {stations} is after the notice. Check it.",
    "dated_before_receipt": (
        "A withdrawal or a measurement is dated no later than the notice. Check its time. "
        "Such a measurement does not count. "
        "Such a withdrawal ends the case if it is of the same day, or has been confirmed."
    ),
    "doubtful_fact": "{doubts} Confirm or correct what is doubted.",
    "eirp_increase_after_notice": (
        "EIRP toward the victim rose after the notice, "
        "which cut the window to 24 hours from {at}. "
        "Read literally, the rule would count from receipt, and the deadline would be {literal}."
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
        "The coordinates of {stations} lie inside the other station's area, "
        "so there is no benchmark. Check the coordinates and the boundary."
    ),
    "may_be_reversed": (
        "There would be a duty if {victim} were the interferer and {interferer} the victim. "
        "Check that the notice has its stations the right way round."
    ),
    "moved": "The interferer moved on {at}. Counsel may see a new station, which commenced then.",
    "no_change_recorded": (
        "The level fell, but no change to the interferer is on record. "
        "Interference comes and goes with the weather."
    ),
    "other_reading": (
        "There would be {duty} if distance ran along the line between the stations, "
        "and not to the nearest point of the boundary. "
        "Along the line, {along}. To the nearest point, {nearest}. Ask counsel."
    ),
    "pattern_assumed": (
        "A turn or tilt was judged no increase with a generic antenna. "
        "The real pattern could put a side lobe on the victim and make this 24 hours; supply it."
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
        "The sectors of {stations} were first given in a modification, "
        "and are taken to be all of them, and new. If not, correct the registration."
    ),
    "sent_to_us": (
        "The notice was sent to {recipient}, but its interferer, {station}, is {operator}'s. "
        "If that name is a slip, the duty may be ours."
    ),
    "time_assumed": (
        "The notice has a date but no time, so the clock runs from the start of that day."
    ),
    "undecided": (
        "remedyclock failed while working this out, so the deadline may be wrong. "
        "Check it by hand, and see the worker's log."
    ),
    "victim_now_exceeds": (
        "The victim has risen above its own benchmark since receipt. The clock keeps running; "
        "ask counsel whether § 27.1221(e) now applies."
    ),
    "voided": "The event that opened this was voided or replaced. It stays on record.",
    "waiver_expired": (
        "The agreement that waived this case no longer stands. A new notice would start a clock."
    ),
    "would_now_apply": (
        "The facts have changed since receipt: the same notice would carry a duty today."
    ),
}


def describe_reasons(reasons: Iterable[str]) -> str:
    """Such as "the stations are not co-channel and the signal is within the limit"."""
    return listing([REASONS[reason][1] for reason in reasons])


def open_list(meaning: str, codes: Iterable[str]) -> str:
    """Describe a field whose values are documented, but may be added to."""
    listed = ", ".join(f"`{code}`" for code in codes)
    return f"{meaning} More codes may be added to these: {listed}."
