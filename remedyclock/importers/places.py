"""Whether a position can be in the United States, and if not, what probably went wrong."""

from __future__ import annotations

from remedyclock.importers.plans import Draft

# South, north, west and east.
_TERRITORY = (
    (24, 50, -126, -66),
    (51, 72, -180, -129),  # Alaska
    (51, 54, 172, 180),  # The far Aleutians
    (18, 29, -179, -154),  # Hawaii
    (17, 19, -68, -64),  # Puerto Rico and the Virgin Islands
    (13, 21, 144, 147),  # Guam and the Northern Marianas
    (-15, -11, -172, -168),  # American Samoa
)


def check_position(draft: Draft, lat: float, lon: float, what: str, line: int | None) -> bool:
    """Say whether it can be used."""
    if _is_domestic(lat, lon):
        return True
    position = f"latitude {lat:.7g} and longitude {lon:.7g}"
    if mistake := _mistake(lat, lon):
        draft.fault(f"{position}: {mistake}", what, line)
    else:
        draft.warn(f"{what[0].upper()}{what[1:]} is outside the United States, at {position}.")
    return mistake is None


def _mistake(lat: float, lon: float) -> str | None:
    if _is_domestic(lon, lat) or _is_domestic(lon, -lat):
        return "the two are swapped"
    if _is_domestic(lat, -lon):
        return (
            "the longitude has lost its minus sign (or its W)"
            if lon > 0
            else "the longitude should be east, so positive"
        )
    if abs(lat) > 90 or abs(lon) > 180:
        return "these are not degrees"
    return "that is no real position; leave an unknown one empty" if 0 in (lat, lon) else None


def _is_domestic(lat: float, lon: float) -> bool:
    return any(
        south <= lat <= north and west <= lon <= east for south, north, west, east in _TERRITORY
    )
