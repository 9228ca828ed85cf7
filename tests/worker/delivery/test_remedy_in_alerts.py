"""An alert to a person names the simplest remedy, and never waits long for it."""

import subprocess
import sys
import threading

import pytest

from tests.support import world as w
from tests.support.antennas import panel
from tests.worker.delivery.test_mail import text_of
from worker.delivery.channels import remedy

CUT = "Cut sector a by 12 dB, to 48 dBm EIRP."


@pytest.fixture(autouse=True)
def contacts(desk, smtp, web, monkeypatch):
    monkeypatch.setattr(remedy, "PATIENCE_S", 60)
    chat = {"name": "chat", "apprise": web.url("/chat").replace("http", "json")}
    on_duty = {"name": "On duty", "email": "noc@example.com"}
    desk.configure(smtp=smtp.settings(), contacts=[on_duty, chat, web.contact()])


@pytest.mark.on_both_databases
def test_people_are_told_and_nothing_is_stored(desk, smtp, web):
    desk.submit(*w.urgent_case())
    (mail,) = smtp.mail
    assert f"Simplest remedy: {CUT}" in text_of(mail)
    assert CUT in text_of(mail, "html")
    assert CUT in web.to("chat")[0].json["message"]
    assert "Cut sector" not in str(web.to("hook")[0].json)
    assert "Cut sector" not in str(desk.entries())


def test_a_reminder_goes_by_the_latest_facts(desk, smtp):
    sectors = [w.sector(azimuth_deg=90, pattern="panel"), w.sector("<b>", azimuth_deg=100)]
    desk.submit(*w.network(commenced="2024-02-01", sectors=sectors), panel(), w.notice())
    assert "sector &lt;b&gt;" in text_of(smtp.mail[0], "html")
    desk.advance(hours=1)
    desk.submit(w.retune(w.at(hours=1), "<b>", removed=True))
    desk.advance(hours=11)
    assert "remedy: Cut sector a by 9.2 dB, to 50.8 dBm EIRP. Then" in text_of(smtp.mail[-1])
    desk.submit(w.retune(w.at(hours=12), eirp_dbm=50.8))
    assert "A measurement is needed" in text_of(smtp.mail[-1])
    assert "Simplest" not in text_of(smtp.mail[-1])
    desk.submit(w.measure(w.at(hours=12), -107))
    assert "Simplest" not in text_of(smtp.mail[-1])


def test_a_neighbor_is_left_to_find_its_own_remedy(desk, smtp):
    theirs = w.tx(licensee="east", area="East", **w.east_of_border(13))
    ours = w.rx(licensee="ours", area="West", **w.east_of_border(-29))
    desk.submit(*w.base(), theirs, ours, w.notice())
    assert "east's to fix, not ours" in smtp.mail[0]["Subject"]
    assert "Simplest" not in text_of(smtp.mail[0])


def test_a_failure_loses_no_alert(desk, smtp, monkeypatch, caplog):
    monkeypatch.setattr(remedy, "simplest", lambda goal: 1 / 0)
    desk.submit(*w.urgent_case())
    assert "lower to 9.9 m" in text_of(smtp.mail[0])
    assert "Could not work out the remedy of case:N" in caplog.text


def test_only_one_alert_waits_for_a_remedy_that_is_stuck(desk, smtp, web, monkeypatch):
    release = threading.Event()
    stuck = []

    def hang(runtime, subject):
        stuck.append(threading.current_thread())
        release.wait(60)

    with monkeypatch.context() as patch:
        patch.setattr(remedy, "_work_out", hang)
        patch.setattr(remedy, "PATIENCE_S", 0.01)
        desk.submit(*w.urgent_case(), w.notice("M"))
    release.set()
    assert (len(smtp.mail), len(web.to("chat")), len(stuck)) == (2, 2, 1)
    stuck[0].join()
    desk.submit(w.notice("L"))
    assert CUT in text_of(smtp.mail[-1])


def test_the_sender_loads_no_library_for_terrain_or_boundaries(desk):
    desk.store(*w.urgent_case())
    desk.decide()
    script = (
        "import sys\n"
        "from models.settings.schema import load_settings\n"
        "from worker.delivery.channels import remedy\n"
        "from worker.runtime.process import Runtime\n"
        "remedy.PATIENCE_S = 60\n"
        "print(remedy.simplest_remedy(Runtime(load_settings()), 'case:N'))\n"
        "print({'numpy', 'rasterio', 'shapely'} & sys.modules.keys())\n"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert ran.stdout.startswith(CUT)
    assert ran.stdout.endswith("set()\n")
