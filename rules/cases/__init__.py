"""A notice of interference under § 27.1221(c), from receipt to its end."""

from rules.cases.case_facts import CaseFacts
from rules.cases.decision import decide_case

__all__ = ["CaseFacts", "decide_case"]
