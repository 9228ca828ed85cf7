import pytest

from tests.rules.remedies.cases import PANELS, Case
from tests.support import world as w


@pytest.fixture
def case(flat):
    def make(*more, tx=None, rx=None, notice=None, network=None):
        network = network or [*w.base(), w.tx(**tx or {}), w.rx(**rx or {})]
        return Case(flat, [*network, *PANELS, w.notice(**notice or {}), *more])

    return make
