"""The boundary check's results, as they are written for people."""

from __future__ import annotations

from rules.boundary.results import (
    LIMIT_DBUV_M,
    MISSING,
    BindingPoint,
    BoundaryShift,
    Neighbor,
    StationBoundary,
)
from rules.network.stations import Station
from rules.wording import listing


def worst_point(result: StationBoundary) -> str:
    """For a station that is over or within the limit."""
    sentences = [f"Its worst point is {_standing(result)}: {_figures(result)}."]
    if result.status == "over":
        sentences.append(f"A cut of {result.cut_db:.1f} dB would clear it.")
        sentences.append(_across(result.across))
    sentences += _where_it_binds(result)
    return " ".join(sentences)


def caveats(result: StationBoundary) -> list[str]:
    """What could make things worse than they look. One wrong `area` can hide a whole border."""
    sentences = []
    if result.status == "over" and result.missing:
        sentences.append(f"It may be further over, for want of {_missing(result)}.")
    if result.leased_areas:
        leased = listing(result.leased_areas)
        sentences.append(f"Our side takes in {leased}, where we operate on another's license.")
    return sentences


def unknown(
    result: StationBoundary, known_dbuv_m: float | None, free_space_dbuv_m: float | None
) -> str:
    """With the strongest field that is known, and that of free space where none is."""
    sentences = [f"It cannot be told, for want of {_missing(result)}."]
    if known_dbuv_m is not None:
        sentences.append(f"What is known gives at most {known_dbuv_m:.1f} dBµV/m.")
    if free_space_dbuv_m is not None:
        sentences.append(
            f"Where the terrain is unknown, free space gives up to {free_space_dbuv_m:.1f} dBµV/m."
        )
    return " ".join(sentences + _where_it_binds(result))


def not_applicable(station: Station, within_km: float) -> str:
    if not station.protected_spectrum:
        return "It uses no channel in the LBS or UBS."
    return f"No boundary on its channels lies within {within_km:g} km."


def shift(station: str, before_dbuv_m: float | None, after: BindingPoint) -> str:
    limit = f"the boundary limit toward {_name(after.across)}"
    if before_dbuv_m is None:
        change = f"is now {after.excess_db:.1f} dB over {limit}"
    else:
        rise_db = after.field_dbuv_m - before_dbuv_m
        change = f"rose by {rise_db:.1f} dB, to {after.excess_db:.1f} dB over {limit}"
    return f"{station} {change}: {_figures(after)}. A cut of {after.cut_db:.1f} dB would clear it."


def comparison(
    station: str,
    before: StationBoundary | None,
    after: StationBoundary | None,
    worsening: BoundaryShift | None,
) -> str:
    """None is a station that is not checked: a neighbor's, a retired one, or one not on file."""
    sentences = [f"{station}. Now: {_standing(before)}. Then: {_standing(after)}."]
    if worsening:
        change = "over" if worsening.before_dbuv_m is None else "further over"
        neighbor = _name(worsening.after.across)
        sentences.append(f"It would go {change} the limit toward {neighbor}, which is in service.")
    if after and after.status != "within":
        sentences.append(after.text)
    return " ".join(sentences)


def neighbor_in_brief(neighbor: Neighbor | None) -> str:
    if neighbor is None:
        return "none on file"
    return f"{_name(neighbor)}, {'in service' if neighbor.in_service else 'no station'}"


def binding_in_brief(binding: BindingPoint | None) -> str:
    if binding is None:
        return ""
    return f"cut {binding.cut_db:.1f} dB for {binding.across.area}"


def _standing(result: StationBoundary | None) -> str:
    if result is None:
        return "not one of our operating stations"
    if result.excess_db is None:
        return result.status.replace("_", " ")
    side = "over" if result.status == "over" else "under"
    return f"{abs(result.excess_db):.1f} dB {side} {LIMIT_DBUV_M:g} dBµV/m"


def _figures(point: StationBoundary | BindingPoint) -> str:
    return (
        f"{point.field_dbuv_m:.1f} dBµV/m predicted on {point.channel} "
        f"({point.free_space_dbuv_m:.1f} in free space), "
        f"{point.distance_km:.1f} km away at {point.lat:.5f}, {point.lon:.5f}"
    )


def _across(neighbor: Neighbor | None) -> str:
    if neighbor is None:
        return "No co-channel area is on file across it."
    text = f"Across it lies {_name(neighbor)}, which has "
    text += "a" if neighbor.in_service else "no"
    text += " co-channel station on file"
    if neighbor.limit_dbuv_m != LIMIT_DBUV_M:
        text += f" and agreed to {neighbor.limit_dbuv_m:g} dBµV/m"
    return f"{text}."


def _where_it_binds(result: StationBoundary) -> list[str]:
    binding = result.binding
    if binding is None:
        if result.status == "over":
            return ["It is not known to be over the limit toward any neighbor in service."]
        return []
    if result.binds_at_worst_point:
        return ["So the limit binds."]
    return [
        f"The limit of {binding.across.limit_dbuv_m:g} binds toward {_name(binding.across)}, "
        f"where a cut of {binding.cut_db:.1f} dB would clear it: {_figures(binding)}."
    ]


def _name(neighbor: Neighbor) -> str:
    return f"{neighbor.area} ({neighbor.licensee})"


def _missing(result: StationBoundary) -> str:
    return listing([MISSING[code] for code in result.missing])
