"""A saved message (.eml), treated as it would have been in the mailbox."""

from __future__ import annotations

import re

from models.events.fields import check_name
from models.times import instant
from remedyclock.importers.plans import Draft
from rules.wording import when
from worker.intake.mailbox.message import Message
from worker.intake.mailbox.receiving import Arrival, route
from worker.intake.mailbox.suggestions import suggestions_in

_HEADER = re.compile(rb"^(\xef\xbb\xbf)?(from|to|subject|received):", re.IGNORECASE | re.MULTILINE)
_MBOX_SEPARATOR = re.compile(rb"^From \S+ .*\d\d:\d\d.*\r?\n[\w-]+:", re.MULTILINE)


def plan(draft: Draft) -> str:
    draft.mail = arrival = _arrival(draft)
    runtime, sender = draft.runtime, arrival.message.sender
    with runtime.database.read() as connection:
        routed = route(connection, arrival)
    if routed.outcome == "known":
        return "The message is on record already."
    if routed.outcome == "ignored":
        draft.changes.append(f"Keep the message from {sender}.")
        return f"The message opens no case, because {routed.reason}."
    if routed.outcome == "attached":
        draft.changes.append(f"Attach the message from {sender} to case {routed.notice}.")
        return f"The message is a reply on case {routed.notice}."
    draft.events.append(arrival.opening()._replace(file=draft.file))
    received = when(arrival.received_at, runtime.zone)
    draft.changes.append(f"Start the clock of case {routed.notice} at {received}, from {sender}.")
    if suggested := suggestions_in(runtime, arrival.message).flags():
        draft.warn(f"The text suggests {suggested}. Check that, then use `mail confirm`.")
    return f"The message opens the provisional 24-hour case {routed.notice}."


def _arrival(draft: Draft) -> Arrival:
    if draft.data.startswith(b"From ") and len(_MBOX_SEPARATOR.findall(draft.data)) > 1:
        draft.refuse("this is a whole mailbox; save each message as an .eml file of its own")
    message = Message(draft.data)
    if not _HEADER.search(draft.data[:65_536]):
        draft.refuse("this is not a saved message (.eml): it has no From, To, Subject or Received")
    received_at = instant(draft.at, draft.runtime.zone) if draft.at else message.stamped_at
    if received_at is None:
        draft.refuse(
            "it has no dated Received header, and the sender's Date is not trusted. Save the "
            "message from the inbox as .eml, or give the time of receipt with --at"
        )
    imap = draft.runtime.settings.imap
    given = draft.options.licensee and check_name(draft.options.licensee, "--licensee")
    return Arrival(message, received_at, given or (imap.licensee if imap else None))
