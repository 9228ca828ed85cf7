"""On PYTHONPATH, this kills any process that works on the notice "poison" or takes in "toxic"."""

import os
import signal

from rules.cases import Record
from worker.intake import producers


def deadly(function, is_deadly):
    def call(*arguments):
        if is_deadly(arguments[1]):
            os.kill(os.getpid(), signal.SIGKILL)
        return function(*arguments)

    return call


Record.__init__ = deadly(Record.__init__, lambda notice: notice.name == "poison")
producers.take_events = deadly(producers.take_events, lambda events: "toxic" in str(events))
