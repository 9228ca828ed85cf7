"""What the user says about a file, and how each such option is named back to them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Options:
    """The options of an import. An empty one was not given. docs/importing.md explains each."""

    at: str = ""
    correct: bool = False
    accept_areas: bool = False
    licensee: str = ""
    ours: tuple[str, ...] = ()
    neighbors: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    sheet: str = ""
    encoding: str = ""
    name: str = ""
    name_by: str = ""
    where: tuple[str, ...] = ()
    less: tuple[str, ...] = ()
    channels: str = ""
    call_sign: str = ""
    layer: str = ""
    crs: str = ""
    # The file is a what-if, not a record: it may look ahead, and need not list every station.
    proposal: bool = False
    # Messages name the console's fields, rather than the command line's flags.
    in_console: bool = False
    # Messages give times as people read them, rather than in ISO 8601. The console's always do.
    local_times: bool = False


class OptionName(NamedTuple):
    """What an option is called on the command line, and in the console."""

    flag: str
    label: str


OPTION_NAMES = {
    "at": OptionName("--at", "When"),
    "correct": OptionName("--correct", "Correct the record"),
    "accept_areas": OptionName("--accept-areas", "Accept the areas offered"),
    "licensee": OptionName("--licensee", "Licensee"),
    "ours": OptionName("--ours", "Our licensees"),
    "neighbors": OptionName("--neighbor", "Neighbors"),
    "columns": OptionName("--map", "What columns hold"),
    "sheet": OptionName("--sheet", "Sheet"),
    "encoding": OptionName("--encoding", "Encoding"),
    "name": OptionName("--name", "Name"),
    "name_by": OptionName("--name-by", "Name by attribute"),
    "where": OptionName("--where", "Only these features"),
    "less": OptionName("--less", "Less these incumbents"),
    "channels": OptionName("--channels", "Authorized channels"),
    "call_sign": OptionName("--call-sign", "Call sign"),
    "layer": OptionName("--layer", "Layer"),
    "crs": OptionName("--crs", "Coordinate system"),
}
