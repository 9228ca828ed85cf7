"""Tamper evidence, through the commands that an outsider would use."""

import base64
import csv
import hashlib
import json
import tracemalloc

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from models.audit.chain import seal
from models.audit.checkpoints import Checkpoint, Signer
from models.audit.entries import Filter
from models.audit.verification import verify_database, verify_export
from remedyclock.evidence import exports
from tests.support import world as w
from worker.alerts.acknowledging import acknowledge


@pytest.fixture
def trail(desk):
    desk.submit(*w.network(), w.notice())
    desk.advance(hours=1)
    desk.store(
        w.retune("2025-01-01", eirp_dbm=63) | {"id": "late", "note": "Línea\u2028\x1b[2J"},
        actor="=cmd|x (API)",
    )
    desk.settle()
    acknowledge(desk.runtime, "case:N", "tester")
    return desk


@pytest.fixture
def lines(trail, cli, tmp_path):
    (tmp_path / "checkpoint").write_text(cli("audit", "checkpoint").out)
    return cli("audit", "export").out.removesuffix("\n").split("\n")


@pytest.fixture
def verify(cli, tmp_path, monkeypatch):
    def run(lines, *options, encoding="utf-8"):
        monkeypatch.setenv("REMEDYCLOCK_HOME", str(tmp_path / "outsider"))
        (tmp_path / "export").write_text("\n".join(lines), encoding=encoding, newline="\r\n")
        return cli(
            "audit",
            "verify",
            tmp_path / "export",
            "--checkpoint",
            tmp_path / "checkpoint",
            *options,
        )

    return run


def rehash(lines):
    previous, rewritten = "0" * 64, []
    for seq, line in enumerate(lines, 1):
        entry = {**json.loads(line), "seq": seq, "prev": previous}
        del entry["hash"]
        previous, sealed = seal(json.dumps(entry, separators=(",", ":"), ensure_ascii=False))
        rewritten.append(sealed)
    return rewritten


def edited(lines):
    return [line.replace('"height_m":40.0', '"height_m":4.0') for line in lines]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_export_verifies_offline_however_it_was_saved(lines, verify, tmp_path, encoding):
    ran = verify(lines, encoding=encoding)
    assert (ran.code, ran.out) == (
        0,
        f"Verified {len(lines)} entries. A signed checkpoint covers them all.\n",
    )
    assert not (tmp_path / "outsider").exists()


TAMPERINGS = {
    "edited": (edited, 5),
    "edited and resealed": (lambda lines: [*rehash(edited(lines))[:5], *lines[5:]], 6),
    "removed": (lambda lines: lines[:3] + lines[4:], 4),
    "first removed": (lambda lines: lines[1:], 1),
    "reordered": (lambda lines: [lines[0], lines[2], lines[1], *lines[3:]], 2),
    "inserted": (lambda lines: [*rehash([*lines[:6], lines[0]]), *lines[6:]], 8),
    "cut off": (lambda lines: lines[:9], 10),
    "emptied": (lambda lines: [], 1),
    "junk": (lambda lines: [*lines[:2], "\0junk"], 3),
    "rewritten with fresh hashes": (lambda lines: rehash(edited(lines)), "last"),
}


@pytest.mark.parametrize(("tamper", "first_bad"), TAMPERINGS.values(), ids=TAMPERINGS)
def test_verify_names_the_first_bad_entry(lines, verify, tamper, first_bad):
    ran = verify(tamper(lines), "--json")
    assert (ran.code, ran.json["first_bad_entry"]) == (
        1,
        len(lines) if first_bad == "last" else first_bad,
    )


def test_a_forgers_own_checkpoint_fails_against_the_trusted_key(trail, lines, verify, tmp_path):
    forged = rehash(edited(lines))
    checkpoint = Checkpoint.sign(
        len(forged), json.loads(forged[-1])["hash"], trail.now, Signer(tmp_path / "forger")
    )
    (tmp_path / "checkpoint").write_text(checkpoint.model_dump_json())
    assert "Anyone can make a key" in verify(forged).err
    assert verify(forged, "--public-key", trail.runtime.signer.public_key).code == 1

    stolen_name = checkpoint.model_copy(update={"public_key": trail.runtime.signer.public_key})
    (tmp_path / "checkpoint").write_text(stolen_name.model_dump_json())
    assert "does not match its signature" in verify(forged).out


def test_after_a_key_is_lost_the_trail_verifies_against_both(trail, lines, cli):
    old = trail.runtime.signer.public_key
    trail.runtime.signer.path.unlink()
    new = json.loads(cli("audit", "checkpoint").out)["public_key"]
    assert cli("audit", "verify").code == 1
    assert cli("audit", "verify", "--public-key", old, "--public-key", new).code == 0


def test_the_documented_format_is_enough_to_write_a_verifier(lines, tmp_path):
    previous = "0" * 64
    for line in lines:
        assert json.loads(line)["prev"] == previous
        previous = hashlib.sha256(line.encode()[:-75] + b"}").hexdigest()
        assert json.loads(line)["hash"] == previous
    signed = json.loads((tmp_path / "checkpoint").read_text())
    key = Ed25519PublicKey.from_public_bytes(base64.b64decode(signed["public_key"]))
    key.verify(
        base64.b64decode(signed["signature"]),
        f"remedyclock checkpoint 1\n{len(lines)}\n{previous}\n{signed['at']}\n".encode(),
    )


@pytest.mark.on_both_databases
@pytest.mark.parametrize(
    ("statements", "words"),
    [
        (
            ["UPDATE events SET body = replace(body, '40.0', '4.0') WHERE seq = 5"],
            "entry 5: the stored event",
        ),
        (["UPDATE events SET supersedes = 'late' WHERE seq = 2"], "entry 2: the stored event"),
        (["DELETE FROM events WHERE seq = 7"], "entry 7: the stored event"),
        (
            ["INSERT INTO events (seq, id, type, subject, body) VALUES (8, 'x', 'x', 'x', '{}')"],
            "entry 8: the event x",
        ),
        (
            ["INSERT INTO events (seq, id, type, subject, body) VALUES (999, 'x', 'x', 'x', '{}')"],
            "an event is stored under",
        ),
        (
            ["INSERT INTO events (seq, id, type, subject, body) VALUES (0, 'x', 'x', 'x', '{}')"],
            "entry 0: it is missing",
        ),
        (["UPDATE audit SET actor = 'other' WHERE seq = 3"], "entry 3: its columns differ"),
        (
            ["DELETE FROM checkpoints", "DELETE FROM audit WHERE seq > 12"],
            "entry 13: it is missing",
        ),
    ],
)
def test_verify_finds_what_the_databases_owner_did(
    trail, lines, cli, database_url, statements, words
):
    assert cli("audit", "verify").code == 0
    for table in ("audit", "events", "checkpoints"):
        for trigger in (
            [f"{table}_append_only ON {table}"]
            if database_url
            else [f"{table}_no_update", f"{table}_no_delete"]
        ):
            trail.sql(f"DROP TRIGGER {trigger}")
    for statement in statements:
        trail.sql(statement)
    ran = cli("audit", "verify")
    assert ran.code == 1
    assert words in ran.out


@pytest.mark.on_both_databases
@pytest.mark.parametrize(
    ("options", "seqs"),
    [
        (["--case", "N", "--kind", "decision"], [8, 12]),
        (["--station", "tx", "--kind", "event"], [5, 7, 11]),
        (["--person", "=cmd|x"], [11]),
        (["--person", "%"], []),
        (["--kind", "event", "--since", w.at(minutes=1)], [11]),
        (["--kind", "alert", "--until", w.at(minutes=1)], [9]),
        (["--kind", "alert", "--until", "2026-06-01"], [9, 13]),
    ],
)
def test_filters(trail, cli, options, seqs):
    assert [
        entry["seq"] for entry in cli("audit", "list", "--json", *options).json["entries"]
    ] == seqs


def test_a_changed_decision_reads_as_before_after_and_cause(trail, cli):
    listing = cli("audit", "list").out
    assert (
        "Case N changed after event late. Before: open, 90 days, due Sun Aug 30, 2026 11:00 CDT. "
        "After: open, 24 hours" in listing
    )
    assert "\x1b" not in listing


def test_the_csv_is_safe_to_open(trail, cli):
    rows = list(csv.DictReader(cli("audit", "export", "--csv").out.splitlines()))
    assert (rows[10]["actor"], rows[10]["text"][:7]) == ("'=cmd|x (API)", "'=cmd|x")


@pytest.mark.on_both_databases
def test_as_known_shows_the_case_before_the_correction(trail, cli):
    def as_known(when):
        return cli("case", "N", "--as-known", when, "--json")

    assert (
        as_known(w.at(minutes=59)).json["window"],
        as_known(w.at(minutes=59)).json["acknowledgement"],
    ) == ("90d", None)
    assert (
        as_known(w.at(hours=1)).json["window"],
        as_known(w.at(hours=1)).json["acknowledgement"]["by"],
    ) == ("24h", "tester")
    assert as_known(w.at(days=2)).json["status"] == "overdue"
    assert "was not known at" in as_known(w.at(seconds=-1)).err


def test_export_and_verify_run_in_constant_memory(desk, tmp_path):
    def peak_after_adding(count):
        with desk.runtime.database.write() as transaction:
            for _ in range(count):
                transaction.audit.append("note.added", "tester", None, {"note": "x" * 2000})
        tracemalloc.start()
        with (tmp_path / "export").open("w") as stream:
            stream.writelines(exports.json_lines(desk.runtime, Filter()))
        assert verify_export(tmp_path / "export", [], []) == verify_database(
            desk.runtime.database, desk.runtime.signer
        )
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    small = peak_after_adding(1_500)
    assert peak_after_adding(6_000) < 1.2 * small
