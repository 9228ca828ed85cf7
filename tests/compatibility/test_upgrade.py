"""A home that the first release itself made, opened by this code."""

import asyncio
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from models.accounts import users
from remedyclock.web.app import create_app
from tests.compatibility.scenario import PASSWORD
from tests.compatibility.test_promises import holds
from tests.support.desk import Desk
from tests.support.releases import unpack_first_release
from worker.runtime.process import utc_now

pytestmark = pytest.mark.on_both_databases

# The power goes when every table has been changed, and only the commit is left.
INTERRUPTED_UPGRADE = """
import os, sqlalchemy as sa
from remedyclock.cli.common import open_runtime

sa.event.listen(sa.Engine, "commit", lambda _: os._exit(9))
open_runtime()
"""


@pytest.fixture(scope="session")
def first_release(tmp_path_factory):
    """Runs Python with that release's code, and returns what it prints."""
    source = unpack_first_release(tmp_path_factory.mktemp("first-release"))

    def run(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(source)}
        command = [sys.executable, "-P", *arguments]
        return subprocess.check_output(command, env=environment, text=True)

    return run


@pytest.fixture
def made(first_release, home, web, smtp, database_url, request):
    settings = {
        "database_url": database_url and request.getfixturevalue("postgres").create_database(),
        "smtp": smtp.settings(),
        "contacts": [
            web.contact(),
            {"name": "Engineer", "email": "engineer@example.com"},
            {"name": "Counsel", "email": "counsel@example.com", "tier": 3},
        ],
    }
    script = Path(__file__).with_name("make_first_home.py")
    return json.loads(first_release(script, home, json.dumps(settings)))


def ask(app, method, path, **options):
    client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://localhost")
    return asyncio.run(client.request(method, path, **options))


def test_a_home_in_use_survives_an_interrupted_upgrade_and_then_opens_whole(
    made, first_release, home, web, smtp, cli, tmp_path, database_url, monkeypatch
):
    def old(*arguments):
        return first_release("-m", "remedyclock", *arguments)

    assert subprocess.run([sys.executable, "-c", INTERRUPTED_UPGRADE]).returncode == 9
    # The first release opens only its own format, so these show that nothing was changed.
    checkpoint = tmp_path / "checkpoint.json"
    checkpoint.write_text(old("audit", "checkpoint"))
    old("case", "acknowledged", "--bundle", tmp_path / "bundle.zip")
    if database_url is None:
        old("backup", tmp_path / "backup.zip")
    cases = json.loads(old("cases", "--json"))["cases"]
    (mail,) = [each for each in smtp.mail if "notice mailed" in each["subject"]]
    ack_link = re.search(r"/ack/\S+", mail.get_body(("plain",)).get_content())[0]
    web.calls.clear()
    smtp.mail.clear()

    assert holds(cases, cli("cases", "--json").json["cases"])
    desk = Desk.open(home, utc_now())
    for _ in range(6):
        desk.run_scheduler(seconds=30)
    desk.screen()
    desk.run_scheduler(seconds=1)

    # Only the unsent alert, and the case whose level is now doubted, so that it runs again.
    sent = {(call.json["type"], call.json["data"]["case"]["notice"]): call.id for call in web.calls}
    assert sent.keys() == {("case.opened", "unsent"), ("case.changed", "slip")}
    assert len(web.calls) == 2
    assert sent["case.opened", "unsent"] in made["unsent"]
    subjects = [each["subject"] for each in smtp.mail if "Daily digest" not in each["subject"]]
    assert sorted(re.search(r"notice (\w+)", each)[1] for each in subjects) == ["slip", "unsent"]
    assert desk.troubles() == []

    assert desk.case("acknowledged")["acknowledgement"]["note"] == "On my way."
    assert users.sign_in(desk.runtime.database, "engineer", PASSWORD, "127.0.0.1")
    app = create_app(desk.runtime)
    bearer = {"authorization": f"Bearer {made['token']}"}
    assert ask(app, "GET", "/api/v1/cases/mailed", headers=bearer).json()["window"] == "90d"
    assert "BEGIN:VEVENT" in ask(app, "GET", f"/calendar/{made['calendar']}.ics").text
    assert ask(app, "POST", ack_link).is_success
    assert desk.case("mailed")["acknowledgement"]["by"].startswith("Engineer")
    desk.close()

    assert cli("audit", "verify", "--checkpoint", checkpoint).code == 0
    assert cli("audit", "verify", tmp_path / "bundle.zip").code == 0
    differences = cli("audit", "replay", "--json").json["differences"]
    assert [(each["subject"], each["cause"]) for each in differences] == [("case:slip", "rules")]
    if database_url is None:
        monkeypatch.setenv("REMEDYCLOCK_HOME", str(tmp_path / "another"))
        assert cli("restore", tmp_path / "backup.zip").code == 0
        assert holds(cases, cli("cases", "--json").json["cases"])
