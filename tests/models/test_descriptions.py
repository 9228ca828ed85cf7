"""An event's sentence gives each figure in its own unit."""

from datetime import UTC

import pytest

from models.events.descriptions import describe_event
from models.events.parse import parse_event
from tests.support import world as w


@pytest.mark.parametrize(
    ("event", "details"),
    [
        (w.agree(w.at(), boundary_dbuv_m=60), "boundary 60 dBµV/m"),
        (w.modify(w.at(), rx_height_m=9), "receive height 9 m"),
        (w.modify(w.at(), sectors=None), "sectors cleared"),
        (w.retune(w.at(), gain_dbi=17), "sector a: gain 17 dBi"),
        (w.retune(w.at(), edge_dbm_per_mhz=-13), "sector a: edge -13 dBm/MHz"),
    ],
)
def test_details(event, details):
    assert f"({details})" in describe_event(parse_event(event).content(), UTC)
