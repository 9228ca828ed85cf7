"""On PYTHONPATH, this kills any process that works on the notice "poison" or takes in "toxic"."""

import os
import signal

from rules.cases import CaseFacts
from worker.intake import producers


def deadly(function, is_deadly):
    def call(*arguments):
        if is_deadly(arguments[1]):
            os.kill(os.getpid(), signal.SIGKILL)
        return function(*arguments)

    return call


CaseFacts.__init__ = deadly(CaseFacts.__init__, lambda notice: notice.name == "poison")
producers.take_events = deadly(producers.take_events, lambda events: "toxic" in str(events))
