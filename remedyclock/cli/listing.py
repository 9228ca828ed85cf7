"""How `--help` lists the commands."""

from __future__ import annotations

from typing import Any

from typer.core import TyperGroup

_CLOCKS = "Follow the clocks"
# A command that is not named here is listed with the clocks, since each kind of clock adds its own.
_HEADINGS = {
    "Get started": ["demo", "example", "evaluate", "init", "serve"],
    "Record what happened": ["import", "submit", "mail", "confirm", "correct", "unmatched"],
    _CLOCKS: [],
    "Work on a case": ["ack", "assign", "unassign", "predict", "remedies", "letter", "attachments"],
    "Plan ahead": ["screen", "whatif", "boundary", "findings", "haat", "pathloss", "terrain"],
    "Look back": ["report", "audit"],
    "Look after the service": [
        "doctor",
        "health",
        "deliveries",
        "backup",
        "restore",
        "accept",
        "user",
        "token",
    ],
}


class Group(TyperGroup):
    """Lists each command with its whole first sentence, which Typer would cut to one line."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Commands"):
            if ctx.parent is None:
                self._list_under_headings(formatter)
            else:
                self._list(formatter, list(self.commands))

    def _list_under_headings(self, formatter: Any) -> None:
        named = {name for names in _HEADINGS.values() for name in names}
        others = [name for name in self.commands if name not in named]
        for heading, names in (_HEADINGS | {_CLOCKS: others}).items():
            with formatter.section(heading):
                self._list(formatter, names)

    def _list(self, formatter: Any, names: list[str]) -> None:
        rows = [(name, self.commands[name].get_short_help_str(limit=200)) for name in names]
        formatter.write_dl(rows)
