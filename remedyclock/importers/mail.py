"""A saved message (.eml or .msg), treated as it would have been in the mailbox."""

from __future__ import annotations

import re

from models.events.fields import check_name
from models.times import instant, iso
from remedyclock.importers.plans import Draft
from rules.wording import when
from worker.intake.mailbox import outlook
from worker.intake.mailbox.forwards import find_original
from worker.intake.mailbox.message import Message
from worker.intake.mailbox.sorting import Arrival, route
from worker.intake.mailbox.stamps import read_stamps
from worker.intake.mailbox.suggestions import suggestions_in

_HEADER = re.compile(rb"^(?:from|to|subject|received):", re.IGNORECASE | re.MULTILINE)
_HEADERS_WITHIN = 65_536
# In a mailbox file, each message follows a line like "From a@b.example Fri Nov 20 22:42:10 2026".
_NEXT_MESSAGE = re.compile(
    rb"\nFrom \S+ +\w{3},? +(?:\w{3} +\d|\d+ \w{3}).{0,20}:\d\d.{0,30}\n[\w-]+:"
)


def plan(draft: Draft) -> str:
    runtime = draft.runtime
    arrival = _arrival(draft)
    draft.mail = arrival
    with runtime.database.read() as connection:
        routed = route(runtime, connection, arrival)
    if routed.event:
        draft.events.append(routed.event._replace(file=draft.file))

    sender = arrival.message.sender
    received = when(arrival.received_at, runtime.zone)
    match routed.outcome:
        case "known":
            return "The message is on record already."
        case "earlier":
            draft.changes.append(f"Move the receipt of case {routed.notice} back to {received}.")
            return f"The message is an earlier copy of the one that opened case {routed.notice}."
        case "ignored":
            draft.changes.append(f"Keep the message from {sender}.")
            for bounce in routed.bounced:
                draft.changes.append(f"Mark {bounce.destination} as failing: {bounce.detail}.")
            return f"The message opens no case, because {routed.reason}."
        case "attached":
            draft.changes.append(f"Attach the message from {sender} to case {routed.notice}.")
            return f"The message is a reply on case {routed.notice}."
    draft.changes.append(f"Start the clock of case {routed.notice} at {received}, from {sender}.")
    _warn_of_what_to_check(draft, arrival)
    return f"The message opens the provisional 24-hour case {routed.notice}."


def _warn_of_what_to_check(draft: Draft, arrival: Arrival) -> None:
    zone = draft.runtime.zone
    if arrival.remark:
        draft.warn(arrival.remark.strip("()"))
    if original := find_original(arrival.message, arrival.received_at, zone):
        how = "on the case's page"
        if not draft.options.in_console:
            how = f"with `mail confirm {arrival.notice} --received={iso(original.received_at)}`"
        draft.warn(
            f"It forwards a message of {when(original.received_at, zone)}, {original.basis}. "
            f"If that is the notice, move the receipt back {how}."
        )
    # In the console, the case's page shows these.
    suggested = suggestions_in(draft.runtime, arrival.message).flags()
    if suggested and not draft.options.in_console:
        draft.warn(f"The text suggests {suggested}. Check that, then use `mail confirm`.")


def _arrival(draft: Draft) -> Arrival:
    message = _message(draft)
    runtime = draft.runtime
    imap = runtime.settings.imap
    licensee = imap.licensee if imap else None
    if draft.options.licensee:
        licensee = check_name(draft.options.licensee, draft.option("licensee"))

    stamped = read_stamps(message, imap.username if imap else "")
    received_at = instant(draft.at, runtime.zone) if draft.at else stamped.at
    if received_at is None:
        draft.refuse(
            f"{_why_undated(message)}, or give the time of receipt with {draft.option('at')}"
        )
    return Arrival(message, received_at, licensee).noting(stamped.earlier, runtime)


def _message(draft: Draft) -> Message:
    message = Message(draft.data)
    if draft.data.startswith(outlook.SIGNATURE) and message.outlook is None:
        draft.refuse("this is an Office file, but not an Outlook message (.msg), or it is damaged")
    if message.mime.startswith(b"From ") and _NEXT_MESSAGE.search(draft.data):
        draft.refuse("this is a whole mailbox; save each message as an .eml file of its own")
    if not _HEADER.search(message.mime[:_HEADERS_WITHIN]):
        lacks = "it has no From, To, Subject or Received"
        draft.refuse(f"this is not a saved message (.eml or .msg): {lacks}")
    return message


def _why_undated(message: Message) -> str:
    if top := message.header("Received"):
        stamp = top.rpartition(";")[2].strip()[-80:]
        cause = f"its Received header has no time with a known zone ({stamp!r})"
    else:
        cause = "it has no dated Received header"
    return f"{cause}, and the sender's Date is not trusted. Save the message from the inbox"
