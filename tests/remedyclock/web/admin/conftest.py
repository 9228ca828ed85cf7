import pytest


@pytest.fixture
def blank(desk):
    """A home whose settings file fixes nothing that the console sets."""
    desk.configure(timezone=None, contacts=None, digest_at="07:00")
    return desk
