import re
import tomllib

import pytest

from models.errors import InputError
from models.settings.schema import FILE_NAME, Settings, load_settings
from tests.support.desk import write_settings
from tests.support.servers import SECRET

HOOK = {"name": "a", "webhook": "https://example.com/t0ps3cret", "secret": SECRET}


def test_the_environment_overrides_the_file_key_by_key(home, monkeypatch):
    write_settings(
        home, timezone="UTC", smtp={"host": "mail", "sender": "a@example.com", "username": "u"}
    )
    monkeypatch.setenv("REMEDYCLOCK_SMTP__PASSWORD", "1234")
    monkeypatch.setenv("REMEDYCLOCK_TIMEZONE", "America/Denver")
    monkeypatch.setenv("REMEDYCLOCK_TERRAIN", "/a:b")
    settings = load_settings()
    assert (settings.timezone, settings.smtp.host, settings.smtp.password.get_secret_value()) == (
        "America/Denver",
        "mail",
        "1234",
    )
    assert [str(source.path) for source in settings.terrain_sources] == ["/a", str(home / "b")]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"timezon": "UTC"}, "timezon: unknown setting (did you mean timezone?)"),
        ({"timezone": "Pacific"}, "timezone: 'Pacific' is not a time zone"),
        ({"listen": "8470"}, "listen: must be a host and a port"),
        (
            {"database_url": "mysql://u:t0ps3cret@db/x"},
            "database_url: must start with postgresql://",
        ),
        ({"broker_url": "redis://:t0ps3cret/x@redis"}, "broker_url: is not a URL"),
        ({"contacts": [{"name": "a"}]}, "contacts[0]: a contact needs an email"),
        (
            {"contacts": [{**HOOK, "secret": "whsec_t0ps3cret!"}]},
            "contacts[0].secret: must be whsec_",
        ),
        ({"contacts": [HOOK, HOOK]}, "contacts: two are named a (webhook)"),
        (
            {"contacts": [{"name": "a", "email": "a@x.com, b@x.com"}]},
            "contacts[0].email: must be one email address",
        ),
        ({"contacts": [{"name": "a", "email": "a@x.com"}]}, "an [smtp] section is needed"),
        (
            {"ladder": {"steps": [{"left": 12, "tier": 1}]}},
            "ladder.steps[0].left: must be a length of time",
        ),
    ],
)
def test_a_fault_names_its_key_and_never_shows_a_secret(home, settings, words):
    write_settings(home, **settings)
    with pytest.raises(InputError, match=re.escape(words)) as refusal:
        load_settings()
    assert "t0ps3cret" not in str(refusal.value)


def test_a_file_from_notepad_is_read_and_broken_toml_is_placed(home):
    home.mkdir()
    (home / FILE_NAME).write_bytes('timezone = "UTC"\r\n'.encode("utf-16"))
    assert load_settings().timezone == "UTC"
    (home / FILE_NAME).write_text('timezone = "UTC"\nlisten = \n')
    with pytest.raises(InputError, match=r"not valid TOML.*line 2"):
        load_settings()


def test_every_example_that_init_writes_is_valid_once_uncommented(cli, home):
    assert cli("init").code == 0
    assert (home / FILE_NAME).stat().st_mode & 0o077 == 0
    text = re.sub(r"^# (?=\[|\w+ = )", "", (home / FILE_NAME).read_text(), flags=re.MULTILINE)
    settings = Settings(**tomllib.loads(text.replace("whsec_...", SECRET)))
    assert len(settings.destinations) == 3
    assert cli("init").code == 2
