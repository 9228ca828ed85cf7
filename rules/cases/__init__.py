"""A notice of interference under § 27.1221(c), from receipt to its end."""

from rules.cases.case_facts import Record
from rules.cases.decision import decide_case

__all__ = ["Record", "decide_case"]
