"""docker-compose.yml, without Docker: each of our services' own command and environment."""

import json
import re
import subprocess
import sys
from pathlib import Path

import psycopg
import yaml

from tests.support import world as w
from tests.support.live import Redis, wait_until
from tests.support.needs import ROOT

TEXT = (ROOT / "docker-compose.yml").read_text(encoding="utf-8")
OURS = ("api", "worker", "scheduler")


def interpolate(value, given):
    def replace(match):
        name, operator, rest = match.groups()
        return given[name] if operator == "?" else given.get(name, rest)

    return re.sub(r"\$\{(\w+):([?-])(.*?)\}", replace, str(value))


def test_every_service_is_checked_and_no_secret_has_a_default():
    services = yaml.safe_load(TEXT)["services"]
    assert set(services) == {*OURS, "postgres", "redis", "mail"}
    assert all(service["healthcheck"]["test"] for service in services.values())
    assert set(re.findall(r"PASSWORD(:[?-].*?)\}", TEXT)) == {":?set it in .env", ":-"}
    assert re.search(r"^USER [1-9]", (ROOT / "Dockerfile").read_text(), re.MULTILINE)


def test_our_services_run_as_the_file_starts_them(make_service, postgres, smtp, home):
    services = yaml.safe_load(TEXT)["services"]
    given = {
        "POSTGRES_PASSWORD": "first",
        "REDIS_PASSWORD": "second",
        "REMEDYCLOCK_CONTACTS": json.dumps([{"name": "On duty", "email": "noc@example.com"}]),
    }
    redis = Redis(
        *(interpolate(word, given) for word in services["redis"]["command"][1:]),
        "--dir",
        home.parent,
    )
    try:
        url = postgres.create_database()
        with psycopg.connect(url, autocommit=True) as connection:
            connection.execute("CREATE USER remedyclock")
            connection.execute(f"ALTER DATABASE {url.rpartition('/')[2]} OWNER TO remedyclock")
        stack = make_service(database_url=url.replace("postgres@", "remedyclock@"))
        local = {
            "postgres:5432/remedyclock": url.partition("@")[2],
            "redis:6379": f"127.0.0.1:{redis.port}",
            "0.0.0.0:8470": stack.runtime.settings.listen,
            "^mail$": "127.0.0.1",
            "^1025$": str(smtp.port),
        }

        def run(name, command, **options):
            environment = {
                key: interpolate(value, given)
                for key, value in services[name]["environment"].items()
            }
            for remote, here in local.items():
                environment = {
                    key: re.sub(remote, here, value) for key, value in environment.items()
                }
            program = Path(sys.executable).with_name(command[0])
            return subprocess.Popen(
                [program, *command[1:]], env=stack.environment | environment, **options
            )

        assert run("worker", services["worker"]["healthcheck"]["test"][1:]).wait() == 1
        stack.processes += [run(name, services[name]["command"]) for name in OURS]
        stack.wait_until_healthy().post(*w.urgent_case())
        wait_until(lambda: smtp.to("noc@example.com"))
        assert [run(name, services[name]["healthcheck"]["test"][1:]).wait() for name in OURS] == [
            0,
            0,
            0,
        ]
    finally:
        redis.kill()
