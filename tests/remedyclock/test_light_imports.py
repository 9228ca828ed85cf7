"""A library that a process does not need costs it memory and time, and is one more to break."""

import subprocess
import sys

from tests.support import world as w

MAPPING = {"numpy", "pyproj", "rasterio", "shapely"}


def loaded_by(program):
    program += "\nimport sys; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", program], text=True).split())


def test_the_supervisor_scheduler_and_sender_start_without_mapping_libraries():
    loaded = loaded_by(
        "from remedyclock.service import part, startup, supervisor\n"
        "from worker import scheduler\n"
        "part.load_shared_modules(['events', 'alerts'])"
    )
    assert "celery.apps.worker" in loaded
    assert not loaded & MAPPING


def test_listing_cases_needs_only_the_database(desk):
    desk.submit(*w.urgent_case("N-17"), w.request(), w.complaint())
    loaded = loaded_by("from remedyclock.cli import app\napp(['cases'], standalone_mode=False)")
    assert "N-17" in loaded
    assert not loaded & {*MAPPING, "celery", "fastapi", "httpx", "jinja2"}
