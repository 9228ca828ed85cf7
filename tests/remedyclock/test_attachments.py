"""Attachments from the command line, in backups and under verification."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy.exc import DBAPIError

from models import limits
from models.files import safe_file_name
from tests.support import world as w
from tests.support.imap import letter
from tests.worker.intake.mailbox.importing import take
from worker.intake.mailbox.files import files_in


@pytest.fixture
def capture(tmp_path):
    path = tmp_path / "capture é.png"
    path.write_bytes(b"\x89PNG\r\n")
    return path


@pytest.fixture
def attached(cli, desk, capture):
    desk.submit(*w.network(), w.notice())
    return cli("attachments", "add", "N", capture, "--description", "A trace", "--json").json


def test_a_file_is_listed_saved_and_removed(cli, attached, capture, tmp_path):
    assert "capture é.png  6 bytes" in cli("attachments", "list", "N").out
    assert "exists already" in cli("attachments", "get", attached["id"], "--out", tmp_path).err
    capture.unlink()
    assert cli("attachments", "get", attached["id"], "--out", tmp_path).code == 0
    assert capture.read_bytes() == b"\x89PNG\r\n"
    capture.write_text("A file that is named is replaced")
    cli("attachments", "get", attached["id"], "--out", capture)
    assert capture.read_bytes() == b"\x89PNG\r\n"
    assert cli("attachments", "remove", attached["id"]).out == "Removed capture é.png.\n"
    assert cli("attachments", "list", "N").out == "Nothing is attached to case N.\n"
    assert cli("attachments", "remove", attached["id"]).code == 2
    assert "'first' is not the number" in cli("attachments", "get", "first").err


def test_an_agreement_is_found_by_its_id(cli, desk, capture):
    desk.submit(w.agree("2026-01-01", id="deal", waives=True))
    cli("attachments", "add", "deal", capture, "--kind", "agreement")
    (agreement,) = cli("attachments", "agreements", "--json").json["agreements"]
    assert (agreement["id"], agreement["attachments"][0]["name"]) == ("deal", capture.name)


def test_a_mails_file_is_saved_by_the_id_that_the_list_gives(cli, desk, tmp_path):
    case = take(desk, letter(attach=b"trace"))
    file_id = cli("attachments", "list", case).out.splitlines()[1].split()[0]
    cli("attachments", "get", file_id, "--out", tmp_path)
    assert (tmp_path / "attached").read_bytes() == b"trace"


def test_a_huge_file_is_refused_unread(cli, capture):
    with capture.open("wb") as sparse:
        sparse.truncate(1_000 * limits.ATTACHMENT_BYTES)
    assert "larger than the limit of 25 MB" in cli("attachments", "add", "N", capture).err


def test_a_backup_brings_attachments_to_a_new_home(cli, attached, capture, tmp_path, monkeypatch):
    cli("backup", tmp_path / "backup.zip")
    monkeypatch.setenv("REMEDYCLOCK_HOME", str(tmp_path / "new"))
    cli("restore", tmp_path / "backup.zip")
    cli("attachments", "get", attached["id"], "--out", tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == capture.read_bytes()


def test_a_backup_holds_the_settings_in_use_when_their_file_is_lost(
    cli, desk, tmp_path, monkeypatch
):
    settings = (desk.home / "remedyclock.toml").read_text()
    (desk.home / "remedyclock.toml").unlink()
    cli("backup", tmp_path / "backup.zip")
    monkeypatch.setenv("REMEDYCLOCK_HOME", str(tmp_path / "new"))
    cli("restore", tmp_path / "backup.zip")
    assert (tmp_path / "new" / "remedyclock.toml").read_text() == settings


@pytest.mark.on_both_databases
@pytest.mark.parametrize("change", ["data = 'forged'", "sha256 = 'lost'"])
def test_a_damaged_file_is_noticed_and_mended(cli, desk, attached, capture, tmp_path, change):
    with pytest.raises(DBAPIError, match="append-only"):
        desk.sql("DELETE FROM attached_files")
    desk.sql(f"UPDATE attached_files SET {change}")
    verified = cli("audit", "verify")
    assert verified.code == 1
    assert f"entry {attached['id']}: the attached file capture é.png was altered or lost" in (
        verified.out + verified.err
    )
    assert (
        "altered or lost" in cli("attachments", "get", attached["id"], "--out", tmp_path / "x").err
    )
    cli("attachments", "add", "N", capture)
    assert cli("audit", "verify").code == 0


@pytest.mark.parametrize(
    ("name", "safe"),
    [
        ("../../signing.key", "signing.key"),
        ("C:\\Users\\noc\\trace 1.csv", "trace 1.csv"),
        ("photo\u202egpj.exe", "photogpj.exe"),
        ('a"\r\nSet-Cookie: b', "a_ Set-Cookie_ b"),
        (".bashrc", "bashrc"),
        ("..", "attachment"),
        ("NUL.txt", "_NUL.txt"),
        ("e\u0301 می\u200cشود.pdf", "é می\u200cشود.pdf"),
        ("測" * 100 + ".pdf", "測" * 65 + ".pdf"),
    ],
)
def test_file_names(name, safe):
    assert safe_file_name(name) == safe


@given(st.text(st.characters() | st.sampled_from("./\\ \udc80\n"), max_size=300))
def test_any_name_can_be_saved_as_one_visible_file(name):
    safe = safe_file_name(name)
    assert 0 < len(safe.encode()) <= 200
    assert not set(safe) & set("/\\\0\n")
    assert not safe.startswith(".")


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("Content-Disposition: attachment; filename*=utf-8''Se%C3%B1al.pdf", "Señal.pdf"),
        (
            'Content-Disposition: attachment;\r\n filename="=?utf-8?B?U2XDsWFsLnBkZg==?="',
            "Señal.pdf",
        ),
        ('Content-Disposition: attachment; filename="Señal.pdf"', "Señal.pdf"),
        ('Content-Type: text/plain; name="levels.txt"', "levels.txt"),
        ("Content-Type: image/png", "attachment-1.png"),
    ],
)
def test_mail_programs_name_a_file_in_many_ways(header, name):
    raw = (
        'Content-Type: multipart/mixed; boundary="b"\r\n\r\n--b\r\n\r\nThe text.\r\n'
        f"--b\r\n{header}\r\n\r\none\r\ntwo\r\n--b--\r\n"
    )
    assert files_in(raw.encode()) == [(name, b"one\r\ntwo")]
