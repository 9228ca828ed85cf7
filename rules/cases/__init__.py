"""A notice of interference under § 27.1221(c), from receipt to its end."""

from rules.cases.decision import decide_case
from rules.cases.record import Record

__all__ = ["Record", "decide_case"]
