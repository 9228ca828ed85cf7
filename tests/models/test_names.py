import pytest

from models.names import NameIndex, likely_match

KNOWN = ["Davis-North", "SAC-0042", "SAC-0043", "007", "Cañada Hill", "tx", "Yolo", "YOLO", "--"]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("davis-north", "Davis-North"),
        ("Davis North", "Davis-North"),
        ("DAVIS_NORTH.", "Davis-North"),
        ("Davis–North", "Davis-North"),
        ("sac 42", "SAC-0042"),
        ("7", "007"),
        ("Canada Hill", "Cañada Hill"),
        ("Davis-Noth", "Davis-North"),
        ("Daviss-North", "Davis-North"),
        ("Davis-Nprth", "Davis-North"),
        ("Davis-Nroth", "Davis-North"),
        ("SAC-O042", "SAC-0042"),
        ("TX", "tx"),
    ],
)
def test_a_slip_finds_the_name_that_was_meant(typed, meant):
    assert likely_match(typed, KNOWN) == meant


@pytest.mark.parametrize(
    "typed",
    ["SAC-0042", "SAC-0044", "yolo", "rx", "Davis-South", "", "??", "x" * 100_000],
    ids=lambda typed: typed[:20],
)
def test_a_known_ambiguous_or_unlike_name_has_no_match(typed):
    assert likely_match(typed, KNOWN) is None


def test_typos_can_be_left_out():
    assert likely_match("Davis-Noth", KNOWN, typos=False) is None
    assert likely_match("sac42", KNOWN, typos=False) == "SAC-0042"


def test_many_lookups_among_many_names():
    known = NameIndex(frozenset(f"SITE-{number:06}" for number in range(50_000)))
    for number in range(0, 50_000, 100):
        assert known.likely_match(f"STIE-{number:06}") == f"SITE-{number:06}"
