"""Making and verifying an evidence bundle: one case's evidence in a signed zip file."""

from __future__ import annotations

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import sqlalchemy as sa

from models import limits, subjects
from models.attachments import Attachment
from models.attachments import read as read_attachment
from models.audit.checkpoints import make_checkpoint, signature_holds
from models.audit.entries import Entry
from models.audit.verification import BrokenError, read_entry
from models.errors import TooLargeError
from models.events.schemas import canonical_json
from models.tables import messages
from remedyclock.evidence import enclosures
from remedyclock.evidence.casefile import open_case_file
from remedyclock.evidence.report import WARNING, write_report
from rules.verdicts import CaseVerdict
from worker.intake.mailbox.message import file_extension
from worker.runtime.process import Runtime

MANIFEST = "manifest.json"
SIGNATURE = "manifest.sig"
# The same key signs checkpoints. The prefix keeps one kind of signature from passing as the other.
_SIGNED_AS = b"remedyclock bundle 1\n"
_MOST_UNPACKED_BYTES = 4 * limits.FILE_BYTES
_ROLES = ("interferer", "victim")


class VerifiedBundle(NamedTuple):
    notice: str
    files: int
    entries: int
    public_key: str


def make_bundle(
    runtime: Runtime, notice: str, actor: str, attachments: Collection[str] = ()
) -> bytes:
    """Write the bundle of one notice, with these of its attachments, and audit the export."""
    subject = subjects.key("case", notice)
    case = open_case_file(runtime, subject)
    verdict = CaseVerdict.model_validate(case.clock.verdict)
    enclosed = enclosures.choose(runtime, case, attachments)
    attached_files = _read_attachments(runtime, enclosed)
    with runtime.database.write() as transaction:
        details = {"attachments": [attachment.id for attachment in enclosed]}
        transaction.audit.append("bundle.exported", actor, subject, details)
    checkpoint = make_checkpoint(runtime.database, runtime.signer)
    # The bundle may go to outside counsel, and station data is confidential under § 27.1221(f).
    withheld = {}
    disclosed = []
    for entry in case.entries:
        if _names_other_stations(entry, verdict):
            withheld[entry.seq] = entry.hash
        else:
            disclosed.append(entry)
    case = replace(case, entries=disclosed)
    events = [entry.data["event"] for entry in disclosed if entry.kind == "event.recorded"]
    report = write_report(case, verdict, enclosed, checkpoint, runtime.now(), runtime.zone)
    files = {
        "report.pdf": report,
        "case.json": _pretty(case.clock.to_dict()),
        "events.jsonl": _lines(map(canonical_json, events)),
        "audit.jsonl": _lines(entry.line for entry in disclosed),
        **_mail(runtime, notice),
        **attached_files,
    }
    manifest = _pretty(
        {
            "format": 1,
            "notice": notice,
            "made_at": checkpoint.at,
            "made_by": actor,
            "public_key": runtime.signer.public_key,
            "checkpoint": checkpoint.model_dump(),
            "files": {name: hashlib.sha256(data).hexdigest() for name, data in files.items()},
            "withheld": withheld,
        }
    )
    files[MANIFEST] = manifest
    files[SIGNATURE] = runtime.signer.sign(_SIGNED_AS + manifest).encode()
    return _zipped(files)


def _zipped(files: dict[str, bytes]) -> bytes:
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.comment = WARNING.encode()
        for name, data in files.items():
            archive.writestr(name, data)
    return output.getvalue()


def _names_other_stations(entry: Entry, verdict: CaseVerdict) -> bool:
    """Whether an entry dates from when the notice named a station that is no party to it."""
    if entry.kind == "decision.made":
        named = {entry.data["verdict"][role]["station"] for role in _ROLES}
    else:
        named = {entry.data.get("event", {}).get(role) for role in _ROLES}
    parties = {verdict.interferer.station, verdict.victim.station}
    return bool(named - parties - {None})


def _mail(runtime: Runtime, notice: str) -> dict[str, bytes]:
    query = sa.select(messages.c.sha256, messages.c.raw).where(messages.c.notice == notice)
    with runtime.database.read() as connection:
        rows = connection.execute(query).all()
    return {f"mail/{row.sha256}.{file_extension(row.raw)}": row.raw for row in rows}


def _read_attachments(runtime: Runtime, enclosed: list[Attachment]) -> dict[str, bytes]:
    if sum(attachment.size for attachment in enclosed) > limits.FILE_BYTES:
        most_mb = limits.FILE_BYTES >> 20
        raise TooLargeError(f"a bundle holds at most {most_mb} MB of attachments; choose fewer")
    files = {}
    with runtime.database.read() as connection:
        for attachment in enclosed:
            # Two may share a name.
            name = f"attachments/{attachment.id}-{attachment.name}"
            files[name] = read_attachment(connection, attachment)
    return files


def _lines(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()


def _pretty(value: dict[str, Any]) -> bytes:
    return json.dumps(value, indent=2, ensure_ascii=False).encode() + b"\n"


def verify_bundle(path: Path, trusted_keys: Collection[str]) -> VerifiedBundle:
    """Check a bundle's signature, its files, and the hash of each audit entry in it."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            if sum(member.file_size for member in members) > _MOST_UNPACKED_BYTES:
                raise BrokenError(f"it unpacks to more than {_MOST_UNPACKED_BYTES >> 20} MB")
            manifest = _read_manifest(archive, trusted_keys)
            _check_files(archive, [member.filename for member in members], manifest["files"])
            entries = _check_entries(archive)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise BrokenError(f"the zip file is damaged: {error}") from None
    except (KeyError, ValueError, TypeError):
        raise BrokenError(f"it has no readable {MANIFEST} and {SIGNATURE}") from None
    return VerifiedBundle(
        manifest["notice"], len(manifest["files"]), entries, manifest["public_key"]
    )


def _read_manifest(archive: zipfile.ZipFile, trusted_keys: Collection[str]) -> dict[str, Any]:
    text = archive.read(MANIFEST)
    manifest: dict[str, Any] = json.loads(text)
    signature = archive.read(SIGNATURE).decode()
    if not signature_holds(manifest["public_key"], signature, _SIGNED_AS + text):
        raise BrokenError(f"{MANIFEST} does not match its signature")
    if trusted_keys and manifest["public_key"] not in trusted_keys:
        raise BrokenError(f"{MANIFEST} was signed by another key than the trusted one")
    return manifest


def _check_files(archive: zipfile.ZipFile, names: list[str], digests: dict[str, str]) -> None:
    expected = {*digests, MANIFEST, SIGNATURE}
    for name in names:
        # A zip file may hold one name twice, and another program might open the other copy.
        if names.count(name) > 1 or name not in expected:
            raise BrokenError(f"{name!r} was added after the bundle was signed")
    for name, digest in digests.items():
        if name not in names:
            raise BrokenError(f"{name} was removed")
        if hashlib.sha256(archive.read(name)).hexdigest() != digest:
            raise BrokenError(f"{name} was changed after the bundle was signed")


def _check_entries(archive: zipfile.ZipFile) -> int:
    """Check and count the entries. They are not consecutive, so each is checked by itself."""
    entries = 0
    with archive.open("audit.jsonl") as lines:
        for line in lines:
            read_entry(line.decode().strip(), None)
            entries += 1
    return entries
