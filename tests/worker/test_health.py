import json
import logging
from datetime import timedelta

import pytest

from tests.support import world as w
from worker.monitoring import health
from worker.runtime import logs


@pytest.fixture
def monitored(desk, web):
    desk.configure(heartbeat_url=web.url("/ping"))
    return desk


def pulse(desk, parts=health.PARTS):
    for part in parts:
        health.pulse(desk.runtime, part)


@pytest.mark.on_both_databases
def test_each_part_must_have_run_lately(desk):
    pulse(desk)
    desk.now += health.SILENT_AFTER + timedelta(seconds=1)
    pulse(desk, ["scheduler", "alerts"])
    assert [part for part, problem in health.check_parts(desk.runtime).items() if problem] == [
        "events"
    ]


@pytest.mark.on_both_databases
@pytest.mark.parametrize(
    ("work_done", "minutes", "late"),
    [("settle", 2, None), ("store", 2, "event"), ("decide", 2, "alert"), ("settle", 32, "step")],
)
def test_the_heartbeat_stops_while_anything_is_late(monitored, web, work_done, minutes, late):
    monitored.store(w.notice())
    getattr(monitored, work_done)()
    monitored.now += timedelta(minutes=minutes)
    pulse(monitored)
    health.send_heartbeat(monitored.runtime)
    assert len(web.to("ping")) == (late is None)
    assert [trouble.split()[2] for trouble in health.troubles(monitored.runtime)] == [late] * bool(
        late
    )


def test_logs_are_json_lines_without_secrets(desk, capsys, monkeypatch):
    desk.configure(broker_url="redis://:hunter%402@127.0.0.1:1/0")
    monkeypatch.setattr(logging.root, "handlers", [])
    logs.configure(desk.runtime.settings, "events")
    logging.getLogger("celery").error("refused %s", "hunter@2", exc_info=ValueError("hunter%402"))
    entry = json.loads(capsys.readouterr().err)
    assert (entry["level"], entry["part"], entry["message"]) == (
        "error",
        "events",
        "refused [hidden]\nValueError: [hidden]",
    )
