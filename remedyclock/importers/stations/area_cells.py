"""Reading the areas that a station's cells name: one or several, by name or by call sign."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

from remedyclock.importers.text import squash
from rules.facts import Area

# From the separator that a name is least likely to hold, to the most.
_SURE_SEPARATORS = (re.compile(r"\n"), re.compile(r"[;|]"))
_LIKELY_SEPARATORS = (re.compile(r",|/|&|\+|\band\b"), re.compile(r"(?:[\s,/&+]|\band\b)+"))
# Such as WAA001 or WQCK123, or B389 for a BTA.
_CALL_SIGN = re.compile(r"[KW][A-Z]{2,3}[0-9]{2,4}|B[0-9]{3}", re.IGNORECASE)


class AreaIndex:
    """The areas on file, by name and by call sign."""

    def __init__(self, areas: Mapping[str, Area]) -> None:
        self.areas = areas
        self._by_call_sign: dict[str, list[str]] = {}
        for area in areas.values():
            if area.call_sign:
                self._by_call_sign.setdefault(squash(area.call_sign), []).append(area.name)

    def read(self, cell: str, own: Collection[str], *, call_signs: bool = False) -> list[str]:
        """The names of the areas in a cell. `own` are those that the station has on record.

        A call sign stands for every area of its license. What is not on file stays as written.
        """
        names = []
        for item in self._items(cell, own):
            if call_signs:
                names += self.of_license(item) or [item]
            else:
                names += self.named(item)
        return names

    def named(self, name: str) -> list[str]:
        """The area of this name, unless it is the call sign of a license that has other areas."""
        licensed = self.of_license(name)
        if not licensed or name in licensed:
            return [name]
        return licensed

    def of_license(self, call_sign: str) -> list[str]:
        return self._by_call_sign.get(squash(call_sign), [])

    def _items(self, text: str, own: Collection[str]) -> list[str]:
        if text in self.areas or text in own:
            return [text]
        for separator in _SURE_SEPARATORS:
            if separator.search(text):
                items = []
                for part in _split(text, separator):
                    items += self._items(part, own)
                return items
        # "Yolo, CA" is one name. So these separate only what is plainly an area on either side.
        for separator in _LIKELY_SEPARATORS:
            parts = _split(text, separator)
            if parts and all(self._is_plainly_an_area(part, own) for part in parts):
                return parts
        return [text]

    def _is_plainly_an_area(self, text: str, own: Collection[str]) -> bool:
        if text in self.areas or text in own:
            return True
        return bool(self.of_license(text) or _CALL_SIGN.fullmatch(text))


def write_cell(names: Collection[str]) -> str:
    """A cell that reads back as these names."""
    if any(";" in name or "|" in name for name in names):
        return "\n".join(names)
    return "; ".join(names)


def _split(text: str, separator: re.Pattern[str]) -> list[str]:
    return [part.strip() for part in separator.split(text) if part.strip()]
