import json
import os
import sys
from collections import Counter
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from remedyclock.cli import main
from tests.support import world
from tests.support.desk import Desk
from tests.support.live import Service
from tests.support.postgres import Postgres
from tests.support.servers import MailServer, WebServer

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A developer's own settings must not reach the tests, nor a proxy their loopback servers.
for name in [name for name in os.environ if name.startswith("REMEDYCLOCK_")]:
    del os.environ[name]
os.environ["no_proxy"] = "127.0.0.1,localhost"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("REMEDYCLOCK_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(scope="session")
def flat_terrain(tmp_path_factory):
    return world.write_flat_terrain(tmp_path_factory.mktemp("terrain") / "flat.tif")


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    yield server
    server.remove()


@pytest.fixture
def web():
    server = WebServer()
    yield server
    server.stop()


@pytest.fixture
def smtp():
    server = MailServer().start()
    yield server
    server.stop()


@pytest.fixture
def database_url(request):
    """SQLite, unless the test is marked with `on_both_databases`."""
    if getattr(request, "param", "sqlite") == "sqlite":
        return None
    postgres = request.getfixturevalue("postgres")
    return postgres.create_database(postgres.migrated)


def pytest_addoption(parser):
    parser.addoption("--long-faults", action="store_true", help="Run the fault tests at full size.")


def pytest_terminal_summary(terminalreporter):
    """Sum up the simulation's runs."""
    total = Counter()
    for report in terminalreporter.stats.get("passed", []):
        total.update(dict(report.user_properties).get("simulated"))
    if total:
        terminalreporter.write_line(f"Simulated: {dict(total)}")


def pytest_generate_tests(metafunc):
    if (
        metafunc.definition.get_closest_marker("on_both_databases")
        and "database_url" in metafunc.fixturenames
    ):
        metafunc.parametrize("database_url", ["sqlite", "postgresql"], indirect=True)


@pytest.fixture
def desk(home, database_url, web):
    """A home with flat terrain and one webhook contact, named "hook"."""
    opened = Desk(home, database_url=database_url, contacts=[web.contact()])
    yield opened
    opened.close()


@pytest.fixture
def make_service(home):
    made = []

    def make(**settings):
        made.append(Service(home, **settings))
        return made[-1]

    yield make
    for service in made:
        service.close()
        # pytest shows this only when the test has failed.
        sys.stdout.write(service.log.read_text()[-6000:] if service.log.exists() else "")


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs the command line in this process, on the test's home."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["remedyclock", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main()
        return Ran(stopped.value.code or 0, *capsys.readouterr())

    return run
