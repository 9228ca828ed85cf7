"""A library that a process does not need costs it memory and time, and is one more to break."""

import json
import subprocess
import sys

from models.accounts import credentials, users
from models.accounts.roles import Role
from tests.support import world as w

MAPPING = {"numpy", "pyproj", "rasterio", "shapely"}
DOCUMENTS = {"PIL", "icalendar", "openpyxl", "reportlab", "uharfbuzz"}


def loaded_by(program):
    program += "\nimport sys; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", program], text=True).split())


def test_the_supervisor_scheduler_and_sender_start_without_gdal():
    loaded = loaded_by(
        "from remedyclock.service import part, startup, supervisor\n"
        "from worker import scheduler\n"
        "part.load_shared_modules(['events', 'alerts'])"
    )
    assert "celery.apps.worker" in loaded
    assert "rasterio" not in loaded


def test_listing_cases_needs_only_the_database(desk):
    desk.submit(*w.urgent_case("N-17"), w.request(), w.complaint())
    loaded = loaded_by("from remedyclock.cli import app\napp(['cases'], standalone_mode=False)")
    assert "N-17" in loaded
    assert not loaded & {*MAPPING, "celery", "fastapi", "httpx", "jinja2"}


API_CALLS = """
import asyncio, httpx
from remedyclock.cli.common import open_runtime
from remedyclock.web.app import create_app

async def call():
    transport = httpx.ASGITransport(create_app(open_runtime()))
    async with httpx.AsyncClient(transport=transport, base_url="http://api") as client:
        assert "parts" in (await client.get("/healthz")).json()
        headers = dict(authorization="Bearer {token}")
        answer = await client.post("/api/v1/events", content={notice!r}, headers=headers)
        assert answer.json()["accepted"] == 1
        client.cookies["remedyclock_session"] = "{session}"
        assert "Finish setting up" in (await client.get("/")).text

asyncio.run(call())
"""


def test_the_api_takes_a_notice_and_shows_the_board_without_libraries_for_maps_or_documents(desk):
    with desk.runtime.database.write() as transaction:
        token = credentials.create_token(transaction, "tickets", Role.STAFF, "tester")
        users.add(transaction, "engineer", Role.STAFF, "no password", "tester")
        session = credentials.issue(transaction, "session", "engineer")
    loaded = loaded_by(
        API_CALLS.format(token=token, session=session, notice=json.dumps(w.notice()))
    )
    assert not loaded & (MAPPING | DOCUMENTS)
