"""Run this module once for each new format, to add a home of it to `homes/`."""

import json
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from models import attachments, listing
from models.audit.checkpoints import make_checkpoint
from models.database import FILE_NAME, SCHEMA_VERSION
from models.settings.contacts import Contact
from remedyclock.casework import owners
from remedyclock.evidence.bundle import make_bundle
from rules.clocks import KINDS
from tests.compatibility.scenario import play
from tests.support import world as w
from tests.support.desk import Desk
from tests.support.servers import WebServer

README = """\
A home as schema {} wrote it, by `save_home.py`, with its database dumped as SQL. Its keys,
token, password and secrets protect nothing. Never edit it.
"""
CAPTURE = attachments.Upload("capture.csv", b"MHz,dBm\n2505,-95\n", "At the victim")


def add_what_only_the_database_holds(desk, web):
    """What the scenario leaves out, because it raises no alert of a new shape."""
    runtime = desk.runtime
    runtime.settings_editor("tester").save_contact(Contact(**web.contact("stored")))
    areas_by_channel = w.licensed_network({"station": "wide"}, {"station": "wide rx"})
    slip = w.notice("slip", interferer="wide", victim="wide rx", level_dbm=-195)
    desk.submit(*areas_by_channel[len(w.base()) :], slip, w.retune(w.at(), station="TX"))
    desk.submit(w.confirm(slip))
    owners.assign(runtime, "case:N", "admin", "tester")
    attachments.attach(runtime.database, "case:N", CAPTURE, "tester")
    desk.run_scheduler(minutes=2)
    desk.screen()


def save(desk, token, saved):
    runtime = desk.runtime
    saved.mkdir()
    (saved / "README.md").write_text(README.format(SCHEMA_VERSION))
    (saved / "bundle.zip").write_bytes(make_bundle(runtime, "N", "tester"))
    make_checkpoint(runtime.database, runtime.signer)
    expected = {
        "token": token,
        "entries": len(desk.entries()),
        "decisions": len(desk.entries(kind="decision")),
        "contacts": {
            each.name: each.secret.get_secret_value() for each in runtime.settings.contacts
        },
        "attachments": [CAPTURE.data.decode()],
    }
    with runtime.database.read() as connection:
        for kind in KINDS.values():
            found = listing.each(connection, listing.Selection(kind.name), desk.now)
            expected[kind.plural] = [clock.to_dict() for clock in found]
    (saved / "expected.json").write_text(json.dumps(expected) + "\n")

    desk.close()
    with closing(sqlite3.connect(desk.home / FILE_NAME)) as database:
        dump = "\n".join(database.iterdump()) + "\n"
    # The state names the terrain file by its whole path.
    (saved / "remedyclock.sql").write_text(dump.replace(str(desk.home), "/home"))
    not_kept = shutil.ignore_patterns(f"{FILE_NAME}*", "*.lock")
    shutil.copytree(desk.home, saved, ignore=not_kept, dirs_exist_ok=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        web = WebServer()
        desk = Desk(Path(folder))
        token = play(desk, web)
        add_what_only_the_database_holds(desk, web)
        save(desk, token, Path(__file__).with_name("homes") / SCHEMA_VERSION)
