import json
from datetime import timedelta

import pytest
from typer.testing import CliRunner

from models.settings.contacts import Contact
from remedyclock.casework import owners
from remedyclock.cli import app
from tests.remedyclock.web.conftest import words
from tests.support import world as w


@pytest.fixture(autouse=True)
def case(desk):
    contact = {"name": "Night desk", "user": "staff", "apprise": "json://127.0.0.1:9", "tier": 3}
    desk.submit(w.notice("N/1"))
    desk.configure(contacts=[contact])


def changes(desk):
    return [(entry.kind, entry.data) for entry in desk.entries(kind="clock")]


def test_an_owner_is_set_and_cleared_in_the_console(console, desk):
    staff = console()
    viewer = console("viewer")
    assert "gets no alerts" not in words(staff.fill("/cases/N/1", to="/owner", owner="Night desk"))
    assert "Notice N/1" in words(staff.get("/?only=mine"))
    assert "Notice N/1" not in words(viewer.get("/?only=mine"))
    assert "viewer has no contact" in words(staff.fill("/cases/N/1", to="/owner", owner="viewer"))
    staff.fill("/cases/N/1", to="/owner", owner="")
    assert changes(desk) == [
        ("clock.assigned", {"owner": "Night desk"}),
        ("clock.assigned", {"owner": "viewer"}),
        ("clock.unassigned", {}),
    ]


@pytest.mark.on_both_databases
def test_an_owner_is_set_and_cleared_in_the_api(api, desk):
    staff = api()
    path = "/api/v1/cases/N/1"
    for _ in range(2):
        answer = staff.put(f"{path}/owner", json={"owner": "night DESK"})
        assert answer.json() == {"owner": "Night desk", "warnings": []}
    assert staff.get(path).json()["owner"] == "Night desk"

    refusal = staff.put(f"{path}/owner", json={"owner": "Nite desk"})
    assert (refusal.status_code, "did you mean Night desk?" in refusal.text) == (422, True)
    assert staff.put(f"{path}/owner").status_code == 422
    assert staff.delete("/api/v1/cases/other/owner").status_code == 404
    assert api("viewer").delete(f"{path}/owner").status_code == 403

    desk.now += timedelta(hours=1)
    assert staff.delete(f"{path}/owner").json()["owner"] is None
    assert staff.get(path, params={"as_known": w.at(minutes=30)}).json()["owner"] == "Night desk"
    assert len(changes(desk)) == 2


def test_an_owner_is_set_and_cleared_on_the_command_line(console, desk):
    console("viewer")

    def run(*arguments):
        return CliRunner().invoke(app, arguments, env={"REMEDYCLOCK_HOME": str(desk.home)})

    assigned = run("assign", "N/1", "viewer", "--json")
    assert json.loads(assigned.stdout)["owner"] == "viewer"
    assert "viewer has no contact" in assigned.stderr
    assert run("unassign", "N/1").stdout == "Notice N/1 is owned by nobody.\n"


@pytest.mark.on_both_databases
def test_a_contact_that_is_renamed_keeps_its_clocks(desk, web):
    editor = desk.runtime.settings_editor("admin")
    editor.save_contact(Contact(**web.contact("Day desk")))
    owners.assign(desk.runtime, "case:N/1", "Day desk", "admin")
    editor.save_contact(Contact(**web.contact("NOC")), replacing="Day desk")
    assert desk.case("N/1")["owner"] == "NOC"
    assert changes(desk)[-1] == ("clock.assigned", {"owner": "NOC"})
