"""A drafted letter: putting one together, and taking in a person's edits."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import date
from typing import Any, Literal, Self

from pydantic import BaseModel, Field

from models import limits
from models.errors import InputError, Problem, TooLargeError, excerpt
from models.events.fields import check_name
from remedyclock.evidence import formal
from remedyclock.letters.parties import ADDRESS, Party, gaps

Kind = Literal["notice", "request", "reply"]

_SIGNER = "[Name and title]"
_NO_ADDRESSEE = "[Name and address of the licensee that sent the notice]"
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_LONGEST_SUBJECT = 1_000


class Letter(BaseModel, frozen=True):
    """A draft. remedyclock sends it to nobody."""

    kind: Kind = Field(description="Which letter it is.")
    about: str = Field(description="The subject in whose history a download is recorded.")
    to: list[str] = Field(description="The addressees' email addresses, where those are on file.")
    subject: str = Field(description="The subject line.")
    text: str = Field(description="The whole letter. Fill in what stands in square brackets.")
    in_reply_to: str | None = Field(None, description="The Message-ID of the notice's mail.")
    warnings: list[str] = Field(description="What to check first. These are for staff only.")
    on_receipt: dict[str, Any] | None = Field(
        None,
        description="The event that starts the neighbor's clock. "
        "Once they have the letter, add an `id` and `at`, and send it to `/events`.",
    )

    def edited(self, *, text: str, to: str | None = None, subject: str | None = None) -> Self:
        """The letter with what a person typed. `to` holds addresses, between commas or spaces."""
        lines = [line.rstrip() for line in text.splitlines()]
        text = _CONTROL.sub("", "\n".join(lines)).strip()
        if not text:
            raise InputError(Problem("must not be blank", "text"))
        if len(text) > limits.LETTER_LENGTH:
            cause = f"longer than the limit of {limits.LETTER_LENGTH:,} characters"
            raise TooLargeError(Problem(cause, "text"))
        changes: dict[str, Any] = {"text": f"{text}\n"}
        if to is not None:
            changes["to"] = _read_addresses(to)
        if subject is not None:
            changes["subject"] = _CONTROL.sub("", " ".join(subject.split()))[:_LONGEST_SUBJECT]
        return self.model_copy(update=changes)


def compose(
    sender: Party,
    recipients: list[Party],
    today: date,
    subject: str,
    paragraphs: Iterable[str],
    *,
    warnings: Iterable[str],
    **fields: Any,
) -> Letter:
    """Put the letterhead, the addresses and the close around these paragraphs."""
    addressees = ["\n".join(each.lines()) for each in recipients] or [_NO_ADDRESSEE]
    blocks = [
        "\n".join(sender.lines()),
        formal.day(today),
        *addressees,
        f"Re: {subject}",
        "To whom it may concern:",
        *paragraphs,
        "Sincerely,",
        f"{_SIGNER}\nfor {sender.name}",
    ]
    emails = [each.email for each in recipients if each.email]
    return Letter(
        to=list(dict.fromkeys(emails)),
        subject=subject,
        text=_CONTROL.sub("", "\n\n".join(blocks)) + "\n",
        warnings=[*warnings, *gaps(sender, recipients)],
        **fields,
    )


def clock_name(today: date, *names: str) -> str:
    """A name for the clock that a letter will start, such as "tx-rx-20260601"."""
    suffix = f"-{today:%Y%m%d}"
    return check_name("-".join(names)[: limits.NAME_LENGTH - len(suffix)] + suffix)


def _read_addresses(typed: str) -> list[str]:
    addresses = re.findall(r"[^\s,;]+", typed)
    for address in addresses:
        if len(address) > limits.NAME_LENGTH or not ADDRESS.fullmatch(address):
            cause = f"{excerpt(address)} is not an email address, such as noc@example.com"
            raise InputError(Problem(cause, "to"))
    return addresses
