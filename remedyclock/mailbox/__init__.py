"""Notices by email. Mail only ever starts a clock: what it says is for staff to confirm."""

from remedyclock.mailbox.review import Mail, confirm, dismiss, messages_of, original
from remedyclock.mailbox.suggestions import Suggestions

__all__ = ["Mail", "Suggestions", "confirm", "dismiss", "messages_of", "original"]
