"""Months of seeded notices, edits and faults, and what must hold through them."""

import json
import random
import re
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy.exc import DBAPIError

from models.audit.checkpoints import signing_keys
from models.audit.verification import verify_database
from models.errors import InputError
from tests.simulation import faults
from tests.simulation.machine import Crash, Machine
from tests.support import world as w
from worker.alerts import ladder
from worker.alerts.acknowledging import acknowledge
from worker.monitoring import health

# The last step before a deadline is at 30 minutes. It is looked for at 20, and "overdue" 10 after.
LAST_STEP = timedelta(minutes=30)
CHECKS = (-timedelta(minutes=20), timedelta(minutes=10))
# Between moments the simulation skips ahead. At each, the parts run after each of these pauses.
PAUSES_S = (0, 31, 31)
MOST_AT_ONCE = 4
# With any of these, nothing can reach a person, and only the heartbeat can tell.
SILENCING = {"scheduler", "email", "record"}


@dataclass
class Case:
    """The truth about a notice of ours, worked out here and not by the rules."""

    name: str
    received_at: datetime
    due_at: datetime
    checks_left: list
    is_fixed: bool = False


class Simulation:
    def __init__(self, home, monkeypatch, seed):
        self.seed = seed
        self.dice = random.Random(seed)
        self.machine = Machine(home, monkeypatch)
        self.cases = []
        self.events = []
        self.unsent = []
        self.active = {}
        self.tally = Counter()
        self.history = []
        self._send(*w.base(), w.rx(commenced="2021-06-15"))

    def run(self, fault_count):
        try:
            self._run(fault_count)
        except Exception as error:
            story = "\n".join(self.history[-25:])
            raise AssertionError(f"seed {self.seed} failed: {error}\n{story}") from error
        finally:
            self.machine.close()
        return self.tally

    def _run(self, fault_count):
        self._let_parts_run()
        while self.tally["faults"] < fault_count:
            self._skip_ahead()
            self._end_some_faults()
            self._do_the_days_work()
            self._start_some_faults()
            self._let_parts_run()
            self._check_deadlines()
        self._recover()
        self._check_ids()
        runtime = self.machine.runtime
        keys = signing_keys(runtime.database, runtime.signer)
        assert verify_database(runtime.database, runtime.signer, trusted_keys=keys).entries
        self.tally["days"] = (self.machine.true_time - w.RECEIVED).days

    def _log(self, text):
        self.history.append(f"{self.machine.true_time:%m-%d %H:%M} {text}")

    def _skip_ahead(self):
        machine = self.machine
        step = timedelta(hours=self.dice.choice([0.1, 1, 5, 20, 24 * 9]) * self.dice.uniform(1, 2))
        checks = [case.due_at + case.checks_left[0] for case in self._running() if case.checks_left]
        machine.true_time = max(machine.true_time, min([machine.true_time + step, *checks]))

    def _running(self):
        return [case for case in self.cases if not case.is_fixed]

    def _start_some_faults(self):
        for _ in range(self.dice.choice([0, 1, 2, 3, 4])):
            fault = self.dice.choice(faults.FAULTS)
            # A settings typo would hide the mistyped database until the typo was mended.
            clash = {fault, *self.active} >= {faults.settings_typo, faults.lost_record}
            if fault not in self.active and len(self.active) < MOST_AT_ONCE and not clash:
                self._log(f"{fault.__name__} begins")
                self.active[fault] = fault(self.machine, self.dice)
                next(self.active[fault])
                self.tally["faults"] += 1

    def _end_some_faults(self, chance=0.7):
        for fault in list(self.active):
            if self.dice.random() < chance:
                self._log(f"{fault.__name__} ends")
                next(self.active.pop(fault), None)
        if self.machine.must_enter_again:
            self.machine.must_enter_again = False
            self.unsent = list(self.events)

    def _do_the_days_work(self):
        now = self.machine.true_time
        for case in self._running():
            if not case.checks_left or self.dice.random() < 0.03:
                case.is_fixed = True
                self._send(w.modify(now.isoformat(), case.name, height_m=5))
            elif self.dice.random() < 0.1:
                with suppress(InputError, DBAPIError, Crash):
                    acknowledge(self.machine.runtime, f"case:{case.name}", "engineer")
            elif self.dice.random() < 0.05 and case.due_at - case.received_at > timedelta(days=1):
                self._report_an_increase(case)
        if len(self._running()) < 5 and self.dice.random() < 0.6:
            self._receive_a_notice()

    def _receive_a_notice(self):
        machine = self.machine
        name = f"N{len(self.cases)}x"
        is_older = self.dice.random() < 0.4
        # Two hours back, so that a clock which is an hour slow does not refuse it.
        received_at = machine.true_time - timedelta(hours=2)
        window = timedelta(days=90 if is_older else 1)
        self.cases.append(Case(name, received_at, received_at + window, list(CHECKS)))
        self._send(w.tx(station=name, commenced="2018-04-02" if is_older else "2024-02-01"))
        notice = w.notice(name, interferer=name, at=received_at.isoformat())
        way = self.dice.choice(
            [self.unsent, self.unsent, machine.unread_mail, machine.sent_to_celery]
        )
        way.append(notice)
        self.events.append(notice)
        self._log(f"notice {name}, due {received_at + window:%m-%d %H:%M}")

    def _report_an_increase(self, case):
        """It was before receipt, so the 90 days were 24 hours all along."""
        self._send(w.retune("2025-01-01", station=case.name, eirp_dbm=63))
        case.due_at = case.received_at + timedelta(days=1)
        now = self.machine.true_time
        case.checks_left = [check for check in CHECKS if case.due_at + check > now]
        self._log(f"increase at {case.name}")

    def _send(self, *events):
        self.events += events
        self.unsent += events

    def _let_parts_run(self):
        machine = self.machine
        for pause_s in PAUSES_S:
            with suppress(InputError):
                if self.unsent and machine.post(*self.unsent):
                    self.unsent = []
            if machine.must_accept_key and pause_s:
                faults.accept(machine, "key")
            machine.run(pause_s)

    def _check_deadlines(self):
        now = self.machine.true_time
        for case in self._running():
            if case.checks_left and now >= case.due_at + case.checks_left[0]:
                offset = case.checks_left.pop(0)
                # Two more minutes, for a lease to run out after a crash and for the checks to run.
                if not self._was_told(case, offset):
                    self._let_parts_run()
                    self._let_parts_run()
                self._check_deadline(case, offset)

    def _was_told(self, case, offset):
        since = case.due_at - LAST_STEP if offset < timedelta(0) else case.due_at
        # By a wrong clock the step comes at the wrong time, and nothing here could know better.
        if self.machine.clock_error:
            since = case.received_at
        to_people = (each for each in self.machine.received if "@" in each.address)
        return any(each.at >= since and case.name in each.alert.body for each in to_people)

    def _check_deadline(self, case, offset):
        machine = self.machine
        if self._was_told(case, offset):
            self.tally["alerted"] += 1
            return
        on_its_way = self.unsent + machine.unread_mail + machine.sent_to_celery
        if any(case.name in str(event) for event in self.unsent):
            # The API refused it, so its sender knows that it is not being tracked.
            return
        self._log(f"nobody was told of {case.name}; broken: {machine.broken}")
        is_beating = (
            machine.last_heartbeat
            and machine.true_time - machine.last_heartbeat < timedelta(minutes=1)
        )
        assert not is_beating, f"healthy, but silent about {case.name}"
        # More than is promised: where an alert could have got through, one must have.
        is_excused = machine.broken & SILENCING or case.name in str(on_its_way)
        assert is_excused, f"able to alert, but silent about {case.name}"
        self.tally["heartbeat stopped"] += 1

    def _recover(self):
        """A heartbeat that stopped for good would excuse anything, so it must come back."""
        machine = self.machine
        self._end_some_faults(chance=1)
        machine.commits_until_crash = None
        machine.must_accept_key = True
        for _ in range(4):
            self._let_parts_run()
            machine.true_time += timedelta(minutes=20)
        self._let_parts_run()
        assert health.troubles(machine.runtime) == []
        assert machine.true_time - machine.last_heartbeat < timedelta(minutes=1)

    def _check_ids(self):
        ids = defaultdict(set)
        for each in self.machine.received:
            ids[each.address, each.epoch, self._identity(each.alert)].add(each.alert.id)
        twice = [key for key, found in ids.items() if len(found) > 1]
        assert twice == [], f"an alert has two ids: {str(twice[0])[:200]}"
        self.tally["alerts"] = len(ids)

    def _identity(self, alert):
        """A reminder is the same one if it is for the same step, whenever it was raised."""
        if not re.search("approaching|overdue", alert.type):
            return alert.body
        body = json.loads(alert.body)
        raised_at = datetime.fromisoformat(body["timestamp"])
        due_at = datetime.fromisoformat(body["data"]["case"]["due_at"])
        policy = self.machine.runtime.settings.ladder
        steps = ladder.countdown_steps(policy, due_at, timedelta.max, raised_at)
        return alert.subject, due_at, max(step for step in steps if step.at <= raised_at)
