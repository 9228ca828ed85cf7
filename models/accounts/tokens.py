"""Who made each API token. A token outlives its maker's account, so somebody has to be told."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

import sqlalchemy as sa

from models import subjects
from models.accounts import credentials
from models.database import select_in
from models.tables import audit
from rules.wording import listing

# In the console, the actor is the user's name. Here it is their login on the server, with this.
_COMMAND_LINE = " (command line)"


class Token(NamedTuple):
    """A token that still works. `created_by` is the actor in the audit trail."""

    name: str
    role: str
    created_at: datetime
    created_by: str


def live_tokens(connection: sa.Connection) -> list[Token]:
    issued = credentials.issued(connection, "token")
    wanted = [subjects.key("token", row.name) for row in issued]
    creations = (
        sa.select(audit.c.subject, audit.c.actor)
        .where(audit.c.kind == "token.created")
        .order_by(audit.c.seq)
    )
    # A revoked token's name can be used again, so the last entry is the one that counts.
    makers = {
        row.subject: row.actor for row in select_in(connection, creations, audit.c.subject, wanted)
    }
    return [
        Token(row.name, row.role, row.created_at, makers.get(subject, "unknown"))
        for row, subject in zip(issued, wanted, strict=True)
    ]


def left_behind(tokens: Iterable[Token], user: str) -> list[str]:
    """Sentences that name the tokens which this user made, or may have made."""
    user = user.strip().lower()
    theirs = []
    from_the_server = []
    for token in tokens:
        if token.created_by.lower() in (user, user + _COMMAND_LINE):
            theirs.append(f"{token.name} ({token.role})")
        elif token.created_by.endswith(_COMMAND_LINE):
            login = token.created_by.removesuffix(_COMMAND_LINE)
            from_the_server.append(f"{token.name} ({token.role}, as {login})")
    sentences = []
    if theirs:
        sentences.append(f"{user} made API tokens that still work: {listing(theirs)}.")
    if from_the_server:
        # A login such as root does not say which person used it.
        sentences.append(
            f"If {user} could log in to the server, check the tokens that were made there too: "
            f"{listing(from_the_server)}."
        )
    return sentences
