"""Everything that other programs are written against. Run this module to pin it anew."""

import inspect
import json
import tempfile
from pathlib import Path

import typer

import remedyclock
from models.settings.schema import Settings
from remedyclock.cli import app
from remedyclock.web.app import create_app
from tests.compatibility.scenario import play
from tests.support.desk import Desk
from tests.support.servers import WebServer

PINNED = Path(__file__).with_name("public.json")
_PROSE = {"description", "summary", "title", "version"}


def describe(webhooks):
    bodies = {}
    for body in webhooks:
        bodies.setdefault(body["type"], set()).update(_paths(body))
    return {
        "python": {
            "names": remedyclock.__all__,
            "evaluate": list(inspect.signature(remedyclock.evaluate).parameters),
        },
        "commands": dict(_commands(typer.main.get_command(app), "remedyclock")),
        "settings": _without_prose(Settings.model_json_schema()),
        "openapi": _without_prose(create_app(None).openapi()),
        "webhooks": {kind: " ".join(sorted(paths)) for kind, paths in sorted(bodies.items())},
    }


def taken_away(pinned, current, path=""):
    """The path of each thing that is pinned, but is now gone or different."""
    if isinstance(pinned, dict) and isinstance(current, dict):
        for key, value in pinned.items():
            inner = f"{path}.{key}".lstrip(".")
            if key in current:
                yield from taken_away(value, current[key], inner)
            else:
                yield inner
    elif isinstance(pinned, list) and isinstance(current, list):
        for index, item in enumerate(pinned):
            if all(any(taken_away(item, candidate, path)) for candidate in current):
                yield f"{path}[{index}]"
    elif path.startswith(("commands.", "webhooks.")):
        # These are lists of flags or fields, written as one line.
        before, after = set(pinned.split()), set(current.split())
        newly_required = any(each.endswith("!") for each in after - before)
        if newly_required or not before <= after:
            yield path
    elif pinned != current:
        yield path


def _commands(command, path):
    yield (
        path,
        " ".join(
            "/".join(parameter.opts) + "!" * parameter.required for parameter in command.params
        ),
    )
    for name, child in sorted(getattr(command, "commands", {}).items()):
        yield from _commands(child, f"{path} {name}")


def _without_prose(value, *, names=False):
    if isinstance(value, dict):
        kept = ((key, each) for key, each in value.items() if names or key not in _PROSE)
        return {key: _without_prose(each, names=key == "properties") for key, each in kept}
    return [_without_prose(each) for each in value] if isinstance(value, list) else value


def _paths(value, path=""):
    if isinstance(value, dict):
        # These are pinned as schemas, in the OpenAPI document.
        if path in ("data.case", "data.request", "data.complaint", "data.previous"):
            return {path}
        return {each for key in value for each in _paths(value[key], f"{path}.{key}".lstrip("."))}
    if isinstance(value, list):
        return {path}.union(*(_paths(each, f"{path}[]") for each in value))
    return {path}


def _lines(value, depth):
    """Indented only so far, so that a change to one schema or route is a change to one line."""
    if not isinstance(value, dict) or not depth:
        return json.dumps(value, ensure_ascii=False)
    members = (f"{json.dumps(key)}: {_lines(each, depth - 1)}" for key, each in value.items())
    return "{\n" + ",\n".join(members) + "\n}"


def pin():
    with tempfile.TemporaryDirectory() as folder:
        web = WebServer()
        play(Desk(Path(folder)), web)
        text = _lines(describe(web.alerts()), 4) + "\n"
    pinned = json.loads(PINNED.read_text(encoding="utf-8"))
    if lost := list(taken_away(pinned, json.loads(text))):
        raise SystemExit(f"Not pinned, because this would take away: {', '.join(lost)}")
    PINNED.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    pin()
