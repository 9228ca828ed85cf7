"""Which reminders are worth a person's attention, and when. Webhooks get every one, at once.

Every step before a deadline that may be ours reaches people as it falls due, unless the case is
mail with no sign of being a notice. The rest is thinned out, so that people go on reading.
"""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timedelta

from models.settings.contacts import Destination
from models.settings.schema import Settings
from models.times import instant
from rules.windows import local_date
from worker.alerts.ladder import INSTANT, Step

_DAY = timedelta(days=1)
# Twice a day, so that a real notice among the spam is still brought up well before its deadline.
_SPAM_EVERY = timedelta(hours=12)


@dataclass(frozen=True)
class Attention:
    """What decides that, for one running clock.

    `reminded_up_to` and `tier` say how far escalation had got before this step.
    """

    settings: Settings
    due_at: datetime
    may_be_ours: bool
    is_acknowledged: bool
    unacknowledged_since: datetime | None = None
    is_probably_spam: bool = False
    reminded_up_to: datetime | None = None
    tier: int = 1

    def reaches(self, step: Step, person: Destination) -> bool:
        if self._is_first_overdue(step):
            return True
        if not self.may_be_ours:
            # There is nothing for us to do but know, and the digest says it every day.
            return False
        if step.occasion == "unacknowledged":
            # Once it is overdue, these tiers have been told something louder.
            return step.at <= self.due_at or step.tier > self.tier
        if self._is_daily_repeat(step) and self.is_acknowledged:
            return not person.takes_digest
        return True

    def held_until(self, step: Step) -> datetime | None:
        """Reminders that are held until the same time go out together, as one message."""
        if self._is_daily_repeat(step) and not self._is_first_overdue(step):
            # Not within a day of the alert that made somebody's acknowledgement due.
            first_told = self.unacknowledged_since or self.due_at
            return self._next_round(max(step.at, first_told + _DAY), _DAY)
        if self.is_probably_spam and not self.is_acknowledged:
            return self._next_round(step.at, _SPAM_EVERY)
        return None

    def last_step_that_must_reach(self, now: datetime) -> datetime | None:
        """The time up to which the steps are owed to people. None while none is."""
        if not self.may_be_ours:
            return self.due_at + INSTANT if now > self.due_at else None
        if self.is_acknowledged and not self._repeat_is_configured():
            return min(now, self.due_at + _DAY)
        return now

    def _is_first_overdue(self, step: Step) -> bool:
        told_already = self.reminded_up_to is not None and self.reminded_up_to > self.due_at
        return step.occasion == "overdue" and not told_already

    def _is_daily_repeat(self, step: Step) -> bool:
        is_past_first_day = step.occasion == "overdue" and step.at > self.due_at + _DAY
        return is_past_first_day and not self._repeat_is_configured()

    def _repeat_is_configured(self) -> bool:
        return "overdue_every_after_first_day" in self.settings.ladder.model_fields_set

    def _next_round(self, earliest: datetime, every: timedelta) -> datetime:
        """Rounds are counted from the time of the digest."""
        zone = self.settings.zone
        day_before = local_date(earliest, zone) - _DAY
        local = datetime.combine(day_before, self.settings.digest_at)
        while instant(local, zone) < earliest:
            local += every
        return instant(local, zone)
