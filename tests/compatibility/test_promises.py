"""Programs keep working, and stored homes keep opening. docs/architecture.md says how to add."""

import hashlib
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from models import attachments
from models.accounts import credentials, users
from models.database import SCHEMA_VERSION
from models.settings.schema import load_settings
from tests.compatibility import surface
from tests.compatibility.scenario import PASSWORD, play
from worker.runtime.process import Runtime

HOMES = sorted(Path(__file__).with_name("homes").iterdir())
# What each release offered, with its SHA-256, since these are never pinned anew.
RELEASED = {
    Path(__file__).with_name("released") / "0001.json": (
        "6cb895b8d6234c8478c6ad948bbd715a874b79fc10e3b2ec7b3dcc7a2ea04ea0"
    ),
}


def test_what_a_release_offered_is_never_edited():
    for path, sha256 in RELEASED.items():
        assert hashlib.sha256(path.read_text(encoding="utf-8").encode()).hexdigest() == sha256


def test_the_public_surface_keeps_all_that_is_pinned(desk, web):
    play(desk, web)
    described = json.loads(json.dumps(surface.describe(web.alerts())))
    for path in (*RELEASED, surface.PINNED):
        pinned = json.loads(path.read_text(encoding="utf-8"))
        assert list(surface.taken_away(pinned, described)) == [], path.name
    schema = described["openapi"]["components"]["schemas"]["Case"]["properties"]
    assert web.alerts(kind="case.opened")[0]["data"]["case"].keys() == schema.keys()


def test_the_present_format_has_a_stored_home():
    assert SCHEMA_VERSION in [path.name for path in HOMES]


def holds(stored, current):
    """A later version may add fields, but must keep every one that was there."""
    if isinstance(stored, dict):
        return all(key in current and holds(value, current[key]) for key, value in stored.items())
    if isinstance(stored, list):
        return len(stored) == len(current) and all(map(holds, stored, current))
    return stored == current


@pytest.mark.parametrize("saved", HOMES, ids=lambda path: path.name)
def test_a_home_written_by_an_earlier_version_opens_verifies_and_replays(saved, home, cli):
    shutil.copytree(saved, home)
    with closing(sqlite3.connect(home / "remedyclock.db")) as database:
        database.executescript((saved / "remedyclock.sql").read_text(encoding="utf-8"))
    expected = json.loads((saved / "expected.json").read_text(encoding="utf-8"))

    assert cli("audit", "verify", "--json").json["entries"] == expected["entries"]
    assert len(cli("audit", "list").out.splitlines()) == expected["entries"]
    replay = cli("audit", "replay", "--json").json
    assert replay["replayed"] == expected["decisions"]
    assert {difference["cause"] for difference in replay["differences"]} <= {"rules"}
    for kind in ("cases", "requests", "complaints"):
        assert holds(expected[kind], cli(kind, "--json").json[kind])
    assert cli("audit", "verify", saved / "bundle.zip").code == 0

    runtime = Runtime(load_settings(home))
    assert users.sign_in(runtime.database, "admin", PASSWORD, "127.0.0.1")
    with runtime.database.read() as connection:
        assert (
            credentials.identify(connection, "token", expected["token"], runtime.now()).name
            == "ticketing"
        )
        attached = attachments.of_clock(connection, "case:N")
        contents = [attachments.read(connection, each).decode() for each in attached]
    # The first format had neither attachments nor stored contacts.
    assert contents == expected.get("attachments", [])
    secrets = {each.name: each.secret.get_secret_value() for each in runtime.settings.contacts}
    assert holds(expected.get("contacts", {}), secrets)


@pytest.mark.parametrize(
    ("pinned", "current", "lost"),
    [
        ({"a": {"b": 1}}, {"a": {"b": 1, "c": 2}}, []),
        ({"a": {"b": 1}}, {"a": {}}, ["a.b"]),
        ({"a": {"b": 1}}, {"a": {"b": 2}}, ["a.b"]),
        ({"enum": ["x", "y"]}, {"enum": ["z", "x"]}, ["enum[1]"]),
        (
            {"commands": {"ack": "notice! --note"}},
            {"commands": {"ack": "notice! --all --note"}},
            [],
        ),
        (
            {"commands": {"ack": "notice! --note"}},
            {"commands": {"ack": "notice!"}},
            ["commands.ack"],
        ),
        (
            {"commands": {"ack": "notice!"}},
            {"commands": {"ack": "notice! --by!"}},
            ["commands.ack"],
        ),
    ],
)
def test_a_loss_from_the_surface_is_noticed_and_a_gain_is_not(pinned, current, lost):
    assert list(surface.taken_away(pinned, current)) == lost
