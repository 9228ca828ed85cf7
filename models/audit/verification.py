"""Checking a chain, from an export or in the database, in constant memory."""

from __future__ import annotations

import hashlib
import io
import json
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import sqlalchemy as sa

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


class BrokenError(Exception):
    """The record is not as it was written. `seq` is the first entry known to be bad."""

    def __init__(self, cause: str, seq: int | None = None) -> None:
        super().__init__(cause if seq is None else f"entry {seq}: {cause}")
        self.seq = seq


class Verified(NamedTuple):
    """`signed_to` is the last entry that a checkpoint vouches for."""

    entries: int
    signed_to: int | None
    public_key: str | None

    @property
    def sentence(self) -> str:
        verified = f"Verified {count(self.entries, 'entry')}."
        if self.signed_to is None:
            return (
                f"{verified} Without a checkpoint, a rewritten chain or a cut-off end would not "
                "show."
            )
        covered = "them all" if self.signed_to == self.entries else f"the first {self.signed_to:,}"
        return f"{verified} A signed checkpoint covers {covered}."


def read_entry(line: str, seq: int | None) -> dict[str, Any]:
    try:
        entry = json.loads(line) if is_sealed(line) else None
    except (ValueError, RecursionError):
        entry = None
    if not isinstance(entry, dict):
        raise BrokenError("its text does not match its hash, so it was changed", seq)
    return entry


class Chain:
    """Takes lines in order, and holds each against the one before and against the checkpoints."""

    def __init__(self, checkpoints: Iterable[Checkpoint], trusted_keys: Collection[str]) -> None:
        self._head = Head()
        self._ahead = sorted(checkpoints, key=lambda checkpoint: -checkpoint.seq)
        self._signed_to: int | None = None
        self._key = self._ahead[0].public_key if self._ahead else None
        for checkpoint in self._ahead:
            if not checkpoint.is_signed:
                raise BrokenError(f"the checkpoint of {checkpoint.at} does not match its signature")
            if trusted_keys and checkpoint.public_key not in trusted_keys:
                raise BrokenError(
                    f"the checkpoint of {checkpoint.at} was signed by another key than the "
                    "trusted one"
                )
        self._pass_checkpoints()

    def add(self, line: str) -> dict[str, Any]:
        seq = self._head.seq + 1
        entry = read_entry(line, seq)
        if entry.get("seq") != seq:
            cause = (
                f"entry {entry.get('seq')} stands in its place, so entries were removed, inserted "
                "or reordered"
            )
            raise BrokenError(cause, seq)
        if entry.get("prev") != self._head.hash:
            raise BrokenError(
                f"it does not follow from entry {seq - 1}, so one of the two was rewritten", seq
            )
        self._head = Head(seq, entry["hash"])
        self._pass_checkpoints()
        return entry

    def finish(self) -> Verified:
        if self._ahead:
            last = self._ahead[0]
            cause = (
                f"it is missing: the checkpoint of {last.at} covers {last.seq} entries, so the end "
                "was cut off"
            )
            raise BrokenError(cause, self._head.seq + 1)
        return Verified(self._head.seq, self._signed_to, self._key)

    def _pass_checkpoints(self) -> None:
        while self._ahead and self._ahead[-1].seq <= self._head.seq:
            checkpoint = self._ahead.pop()
            if (checkpoint.seq, checkpoint.hash) != self._head:
                start = (self._signed_to or 0) + 1
                cause = (
                    f"it differs from the checkpoint of {checkpoint.at}, so the chain was rewritten"
                    f" from entry {start} or later"
                )
                raise BrokenError(cause, checkpoint.seq)
            self._signed_to = checkpoint.seq


def verify_export(
    path: Path, checkpoints: Collection[Checkpoint], trusted_keys: Collection[str]
) -> Verified:
    if trusted_keys and not checkpoints:
        raise InputError(
            "a key can vouch for an export only through a checkpoint; give --checkpoint"
        )
    chain = Chain(checkpoints, trusted_keys)
    with path.open("rb") as stream:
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
    """Also holds each stored event and message against its entry."""
    latest = signer.path.with_name(LATEST_FILE)
    known = [
        *checkpoints,
        *([Checkpoint.parse(read_file(latest), str(latest))] if latest.exists() else []),
    ]
    with database.read() as connection:
        # The end is read last, so that it covers all of these while the service goes on writing.
        known += _stored_checkpoints(connection)
        last_event, last = last_event_seq(connection), head(connection).seq
    chain = Chain(known, trusted_keys or ([signer.public_key] if signer.path.exists() else []))
    for rows in batches(entries.stream(database, entries.Filter(), last), 500):
        with database.read() as connection:
            query = events.select().where(events.c.seq.between(rows[0].seq, rows[-1].seq))
            stored = {row.seq: row for row in connection.execute(query)}
            for row in rows:
                _check_row(connection, row, chain.add(row.line), stored.get(row.seq))
    verified = chain.finish()
    with database.read() as connection:
        stray = connection.execute(sa.select(events.c.seq).where(events.c.seq < 1)).first()
    if last_event > last or stray:
        raise BrokenError(
            "it is missing, though an event is stored under its number",
            stray.seq if stray else last + 1,
        )
    return verified


def _stored_checkpoints(connection: sa.Connection) -> Iterator[Checkpoint]:
    for body in connection.execute(sa.select(checkpoints_table.c.body)).scalars():
        try:
            yield Checkpoint.parse(body.encode(), "")
        except InputError:
            raise BrokenError("a stored checkpoint cannot be read") from None


def _check_row(
    connection: sa.Connection, row: Row, entry: dict[str, Any], event: Row | None
) -> None:
    columns = {**row._asdict(), "at": timestamp(row.at)}
    if any(
        columns[key] != entry.get(key) for key in ("seq", "at", "kind", "actor", "subject", "hash")
    ):
        raise BrokenError("its columns differ from its text", row.seq)
    if row.kind == "event.recorded" and not _event_matches(event, entry["data"]["event"]):
        raise BrokenError(
            f"the stored event {entry['data']['event'].get('id')} no longer matches it", row.seq
        )
    if row.kind != "event.recorded" and event:
        raise BrokenError(
            f"the event {event.id} is stored under its number, but was never recorded", row.seq
        )
    if row.kind.startswith("mail."):
        digest = entry["data"]["sha256"]
        raw = connection.execute(
            sa.select(messages.c.raw).where(messages.c.sha256 == digest)
        ).scalar()
        if hashlib.sha256(raw or b"").hexdigest() != digest:
            raise BrokenError("the stored message no longer matches it", row.seq)


def _event_matches(row: Row | None, recorded: dict[str, Any]) -> bool:
    try:
        expected = {**store.columns_of(parse_event(recorded)), "body": recorded}
        return row is not None and {**row._asdict(), "body": json.loads(row.body)} == {
            **expected,
            "seq": row.seq,
        }
    except (InputError, ValueError):
        return False
