"""Verifying the audit trail, from an export or in the database, in constant memory."""

from __future__ import annotations

import hashlib
import io
import json
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import sqlalchemy as sa

from models import attachments
from models.audit import entries
from models.audit.chain import Head, head, is_sealed, timestamp
from models.audit.checkpoints import LATEST_FILE, Checkpoint, Signer
from models.database import Database, Row, batches
from models.errors import InputError
from models.events import store
from models.events.load import last_event_seq
from models.events.parse import parse_event
from models.files import read_file
from models.tables import checkpoints as checkpoints_table
from models.tables import events, messages
from rules.wording import count

# An entry's row repeats these members of its text, so that they can be searched.
_COLUMNS = ("seq", "at", "kind", "actor", "subject", "hash")


class BrokenError(Exception):
    """The trail or bundle has been altered. `seq` is the first entry known to be bad."""

    def __init__(self, cause: str, seq: int | None = None) -> None:
        super().__init__(cause if seq is None else f"entry {seq}: {cause}")
        self.seq = seq


class Verified(NamedTuple):
    """A trail that is intact. `signed_to` is the last entry that a checkpoint covers."""

    entries: int
    signed_to: int | None
    public_key: str | None

    @property
    def sentence(self) -> str:
        verified = f"Verified {count(self.entries, 'entry')}."
        if self.signed_to is None:
            caveat = "Without a checkpoint, a rewritten chain or a cut-off end would not show."
            return f"{verified} {caveat}"
        covered = "them all" if self.signed_to == self.entries else f"the first {self.signed_to:,}"
        return f"{verified} A signed checkpoint covers {covered}."


def read_entry(line: str, seq: int | None) -> dict[str, Any]:
    """Parse a line that matches its own hash. `seq` is the entry to blame if it does not."""
    try:
        entry = json.loads(line) if is_sealed(line) else None
    except (ValueError, RecursionError):
        entry = None
    if not isinstance(entry, dict):
        raise BrokenError("its text does not match its hash, so it was changed", seq)
    return entry


class Chain:
    """Takes lines in order, and checks each against the one before and against the checkpoints."""

    def __init__(self, checkpoints: Iterable[Checkpoint], trusted_keys: Collection[str]) -> None:
        self._head = Head()
        # The checkpoints still to be reached, the latest first, so that the next can be popped.
        self._ahead = sorted(checkpoints, key=lambda checkpoint: -checkpoint.seq)
        self._signed_to: int | None = None
        self._key = self._ahead[0].public_key if self._ahead else None
        for checkpoint in self._ahead:
            _check_signature(checkpoint, trusted_keys)
        # A checkpoint may have been made when the trail was empty.
        self._pass_checkpoints()

    def add(self, line: str) -> dict[str, Any]:
        """Check the next line, and return its entry."""
        seq = self._head.seq + 1
        entry = read_entry(line, seq)
        if entry.get("seq") != seq:
            cause = (
                f"entry {entry.get('seq')} stands in its place, "
                "so entries were removed, inserted or reordered"
            )
            raise BrokenError(cause, seq)
        if entry.get("prev") != self._head.hash:
            cause = f"it does not follow from entry {seq - 1}, so one of the two was rewritten"
            raise BrokenError(cause, seq)
        self._head = Head(seq, entry["hash"])
        self._pass_checkpoints()
        return entry

    def finish(self) -> Verified:
        """Check that the chain is as long as every checkpoint says."""
        if self._ahead:
            last = self._ahead[0]
            cause = (
                f"it is missing: the checkpoint of {last.at} covers {last.seq} entries, "
                "so the end was cut off"
            )
            raise BrokenError(cause, self._head.seq + 1)
        return Verified(self._head.seq, self._signed_to, self._key)

    def _pass_checkpoints(self) -> None:
        while self._ahead and self._ahead[-1].seq <= self._head.seq:
            checkpoint = self._ahead.pop()
            if (checkpoint.seq, checkpoint.hash) != self._head:
                first_unsigned = (self._signed_to or 0) + 1
                cause = (
                    f"it differs from the checkpoint of {checkpoint.at}, "
                    f"so the chain was rewritten from entry {first_unsigned} or later"
                )
                raise BrokenError(cause, checkpoint.seq)
            self._signed_to = checkpoint.seq


def _check_signature(checkpoint: Checkpoint, trusted_keys: Collection[str]) -> None:
    which = f"the checkpoint of {checkpoint.at}"
    if not checkpoint.is_signed:
        raise BrokenError(f"{which} does not match its signature")
    if trusted_keys and checkpoint.public_key not in trusted_keys:
        raise BrokenError(f"{which} was signed by another key than the trusted one")


def verify_export(
    path: Path, checkpoints: Collection[Checkpoint], trusted_keys: Collection[str]
) -> Verified:
    """Verify a file that `audit export` wrote. This needs no database."""
    if trusted_keys and not checkpoints:
        raise InputError(
            "a key can vouch for an export only through a checkpoint; give --checkpoint"
        )
    chain = Chain(checkpoints, trusted_keys)
    with path.open("rb") as stream:
        # PowerShell saves a command's output as UTF-16.
        encoding = json.detect_encoding(stream.peek(4)[:4])
        for line in io.TextIOWrapper(stream, encoding, errors="replace"):
            if text := line.strip():
                chain.add(text)
    return chain.finish()


def verify_database(
    database: Database,
    signer: Signer,
    checkpoints: Iterable[Checkpoint] = (),
    trusted_keys: Collection[str] = (),
) -> Verified:
    """Verify the stored trail, and each stored event, message and file against its entry."""
    known = list(checkpoints)
    # The home folder has a copy of the latest checkpoint, which shows a database cut short.
    latest_file = signer.path.with_name(LATEST_FILE)
    if latest_file.exists():
        known.append(Checkpoint.parse(read_file(latest_file), str(latest_file)))
    with database.read() as connection:
        known += _stored_checkpoints(connection)
        last_event = last_event_seq(connection)
        # The end is read last, so that it covers all of these while the service goes on writing.
        last_entry = head(connection).seq
    if not trusted_keys and signer.path.exists():
        trusted_keys = [signer.public_key]

    chain = Chain(known, trusted_keys)
    for rows in batches(entries.stream(database, entries.Filter(), last_entry), 500):
        with database.read() as connection:
            query = events.select().where(events.c.seq.between(rows[0].seq, rows[-1].seq))
            stored_events = {row.seq: row for row in connection.execute(query)}
            for row in rows:
                entry = chain.add(row.line)
                _check_columns(row, entry)
                _check_event(row, entry, stored_events.get(row.seq))
                _check_message(connection, row, entry)
                _check_attachment(connection, row, entry)
    verified = chain.finish()

    # An event that is numbered outside the chain would count, yet has been compared with nothing.
    cause = "it is missing, though an event is stored under its number"
    with database.read() as connection:
        before_start = connection.execute(sa.select(events.c.seq).where(events.c.seq < 1)).first()
    if before_start:
        raise BrokenError(cause, before_start.seq)
    if last_event > last_entry:
        raise BrokenError(cause, last_entry + 1)
    return verified


def _stored_checkpoints(connection: sa.Connection) -> Iterator[Checkpoint]:
    for body in connection.execute(sa.select(checkpoints_table.c.body)).scalars():
        try:
            yield Checkpoint.parse(body.encode(), "")
        except InputError:
            raise BrokenError("a stored checkpoint cannot be read") from None


def _check_columns(row: Row, entry: dict[str, Any]) -> None:
    columns = {**row._asdict(), "at": timestamp(row.at)}
    if any(columns[name] != entry.get(name) for name in _COLUMNS):
        raise BrokenError("its columns differ from its text", row.seq)


def _check_event(row: Row, entry: dict[str, Any], event: Row | None) -> None:
    """Check the event that is stored under this entry's number, or that there is none."""
    if row.kind == "event.recorded":
        recorded = entry["data"]["event"]
        if event is None or not _event_matches(event, recorded):
            cause = f"the stored event {recorded.get('id')} no longer matches it"
            raise BrokenError(cause, row.seq)
    elif event is not None:
        cause = f"the event {event.id} is stored under its number, but was never recorded"
        raise BrokenError(cause, row.seq)


def _event_matches(row: Row, recorded: dict[str, Any]) -> bool:
    # Every column counts, because an event with another subject would drop out of its case.
    try:
        expected = {**store.columns_of(parse_event(recorded)), "body": recorded, "seq": row.seq}
        actual = {**row._asdict(), "body": json.loads(row.body)}
    except (InputError, ValueError):
        return False
    return actual == expected


def _check_message(connection: sa.Connection, row: Row, entry: dict[str, Any]) -> None:
    if not row.kind.startswith("mail."):
        return
    digest = entry["data"]["sha256"]
    query = sa.select(messages.c.raw).where(messages.c.sha256 == digest)
    raw = connection.execute(query).scalar() or b""
    if hashlib.sha256(raw).hexdigest() != digest:
        raise BrokenError("the stored message no longer matches it", row.seq)


def _check_attachment(connection: sa.Connection, row: Row, entry: dict[str, Any]) -> None:
    if row.kind != attachments.ADDED:
        return
    if attachments.intact_content(connection, entry["data"]["sha256"]) is None:
        cause = f"the attached file {entry['data']['file']} was altered or lost"
        raise BrokenError(cause, row.seq)
