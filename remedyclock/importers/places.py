"""Whether a position can be in the United States, and if not, what probably went wrong."""

from __future__ import annotations

from remedyclock.importers.plans import Draft

# South, north, west and east.
_TERRITORY = (
    (24, 50, -126, -66),  # The contiguous states
    (51, 72, -180, -129),  # Alaska
    (51, 54, 172, 180),  # The far Aleutians
    (18, 29, -179, -154),  # Hawaii
    (17, 19, -68, -64),  # Puerto Rico and the Virgin Islands
    (13, 21, 144, 147),  # Guam and the Northern Marianas
    (-15, -11, -172, -168),  # American Samoa
)


def check_position(draft: Draft, lat: float, lon: float, what: str, line: int | None) -> bool:
    """Whether an imported position can be used. A mistake is a fault; a foreign one, a warning."""
    if is_domestic(lat, lon):
        return True
    position = f"latitude {lat:.7g} and longitude {lon:.7g}"
    mistake = find_mistake(lat, lon)
    if mistake:
        draft.fault(f"{position}: {mistake}", what, line)
        return False
    draft.warn(f"{what[0].upper()}{what[1:]} is outside the United States, at {position}.")
    return True


def find_mistake(lat: float | None, lon: float) -> str | None:
    """What was probably mistyped in a position, if anything was."""
    if is_domestic(lat, lon):
        return None
    if lat is not None and (is_domestic(lon, lat) or is_domestic(lon, -lat)):
        return "the two are swapped"
    if is_domestic(lat, -lon):
        if lon > 0:
            return "the longitude has lost its minus sign (or its W)"
        return "the longitude should be east, so positive"
    if abs(lat or 0) > 90 or abs(lon) > 180:
        return "these are not degrees"
    if 0 in (lat, lon):
        return "that is no real position; leave an unknown one empty"
    return None


def is_domestic(lat: float | None, lon: float) -> bool:
    """Whether the position is in or near US territory. Without a latitude, whether it could be."""
    for south, north, west, east in _TERRITORY:
        if west <= lon <= east and (lat is None or south <= lat <= north):
            return True
    return False
