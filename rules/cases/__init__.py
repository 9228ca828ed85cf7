"""A notice of interference under § 27.1221(c), from receipt to its end."""

from rules.cases.case_facts import CaseFacts
from rules.cases.decision import decide_case
from rules.cases.doubts import find_doubts
from rules.cases.notices import Notice
from rules.rule import Rule
from rules.verdicts import CaseVerdict

RULE = Rule(Notice, decide_case, CaseVerdict, find_doubts)

__all__ = ["RULE", "CaseFacts", "Notice", "decide_case"]
