"""Mail for the tests, a real Dovecot on loopback, and a mock for what Dovecot will not do."""

import grp
import imaplib
import os
import pwd
import shutil
import socket
import socketserver
import subprocess
import tempfile
import threading
from contextlib import suppress
from email.message import EmailMessage
from email.utils import format_datetime
from itertools import count
from pathlib import Path

import trustme

from remedyclock.demo.catchers import LOOPBACK, free_port
from tests.support import needs, world
from tests.support.live import wait_until

# Every user has it, and XOAUTH2 takes it for a token.
PASSWORD = "only-for-the-tests"

_CONFIGURATION = """
base_dir = {folder}/run
state_dir = {folder}/run
log_path = {folder}/log
listen = {host}
protocols = imap
default_internal_user = {user}
default_internal_group = {group}
default_login_user = {user}
first_valid_uid = 1
mail_location = maildir:{folder}/mail/%u
mail_fsync = never
ssl_cert = <{folder}/server.pem
ssl_key = <{folder}/server.pem
auth_mechanisms = plain xoauth2
auth_failure_delay = 0
passdb {{
  driver = passwd-file
  args = username_format=everyone {folder}/passwords
}}
userdb {{
  driver = static
  args = uid={user} gid={group} home={folder}/mail/%u allow_all_users=yes
}}
service anvil {{
  chroot =
  unix_listener anvil-auth-penalty {{
    mode = 0
  }}
}}
service imap-login {{
  chroot =
  inet_listener imap {{
    port = {plain_port}
  }}
  inet_listener imaps {{
    port = {tls_port}
  }}
}}
"""

_numbers = count()


def letter(
    text="Your station is too loud.", *, received=world.RECEIVED, html=None, attach=None, **headers
):
    """A header's name has underscores for its hyphens, and one given as None is left out."""
    message = EmailMessage()
    if received:
        message["Received"] = f"from east.example by mx.example; {format_datetime(received)}"
    usual = {
        "From": "Spectrum Desk <desk@east.example>",
        "Subject": "Interference",
        "Date": "Mon, 23 Nov 2026 09:00:00 -0800",
        "Message_ID": f"<{next(_numbers)}@east.example>",
    }
    for name, value in {**usual, **headers}.items():
        if value is not None:
            message[name.replace("_", "-")] = value
    message.set_content(html or text, subtype="html" if html else "plain")
    if attach:
        message.add_attachment(attach, "application", "octet-stream", filename="attached")
    return message.as_bytes().replace(b"\n", b"\r\n")


def bounce_of(mail, action="failed", *, whole=True):
    """A delivery report, as RFC 3464 lays it out, on one of the mails that a MailServer kept."""
    returned = "message/rfc822" if whole else "text/rfc822-headers"
    report = f"""Received: by mx.example; {format_datetime(world.RECEIVED)}
From: Mail Delivery System <MAILER-DAEMON@mx.example>
To: {mail.sender}
Subject: Delivery report {next(_numbers)}
Content-Type: multipart/report; report-type=delivery-status; boundary=report

--report

This is a report on your message.
--report
Content-Type: message/delivery-status

Reporting-MTA: dns; mx.example

Final-Recipient: rfc822; {mail.recipients[0]}
Action: {action}
Status: {"5.1.1" if action == "failed" else "2.0.0"}

--report
Content-Type: {returned}

"""
    content = mail.raw if whole else mail.raw.partition(b"\r\n\r\n")[0]
    return report.encode() + content + b"\n--report--\n"


class ScriptedServer:
    """Just enough IMAP. Its UIDVALIDITY never changes, and it can refuse, stall or hang up."""

    def __init__(self):
        self.messages = []
        self.sign_ins = 0
        self.refuses = False
        self.stalls_at = None
        self._sockets = []
        self._stopped = threading.Event()
        self._server = socketserver.ThreadingTCPServer((LOOPBACK, 0), self._serve)
        self._server.daemon_threads = True
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()

    def settings(self):
        port = self._server.server_address[1]
        return {
            "host": LOOPBACK,
            "port": port,
            "security": "none",
            "username": "u",
            "password": "p",
        }

    def deliver(self, *messages):
        self.messages += messages

    def recreate(self):
        self.messages = []

    def hang_up(self):
        for each in self._sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def stop(self):
        self._stopped.set()
        self.hang_up()
        self._server.shutdown()
        self._server.server_close()

    def _serve(self, client, *_):
        self._sockets.append(client)
        with suppress(OSError), client.makefile("rb") as lines:
            self._stall(client, "greeting", b".")
            client.sendall(b"* OK ready\r\n")
            for line in lines:
                tag, command, *arguments = line.decode().split()
                self._stall(client, command, b"* OK still here\r\n")
                status = "NO" if self.refuses and command == "LOGIN" else "OK"
                client.sendall(self._answer(command, arguments) + f"{tag} {status} .\r\n".encode())

    def _stall(self, client, command, keepalive):
        while self.stalls_at == command and not self._stopped.wait(0.02):
            client.sendall(keepalive)

    def _answer(self, command, arguments):
        count = len(self.messages)
        match [command, *arguments]:
            case ["CAPABILITY"]:
                return b"* CAPABILITY IMAP4rev1\r\n"
            case ["LOGIN", *_]:
                self.sign_ins += 1
            case ["EXAMINE", _]:
                return b"* OK [UIDVALIDITY 14] .\r\n* OK [UIDNEXT %d] .\r\n" % (count + 1)
            case ["UID", "SEARCH", *_, uids]:
                first = max(min(int(uids.partition(":")[0]), count), 1)
                found = "".join(f" {uid}" for uid in range(first, count + 1))
                return f"* SEARCH{found}\r\n".encode()
            case ["UID", "FETCH", uid, *_] if int(uid) <= count:
                raw = self.messages[int(uid) - 1]
                date = imaplib.Time2Internaldate(world.RECEIVED)
                start = f"* {uid} FETCH (INTERNALDATE {date} BODY[] {{{len(raw)}}}\r\n"
                return start.encode() + raw + b")\r\n"
        return b""


class Dovecot:
    def __init__(self):
        program = needs.program("dovecot")
        # Not pytest's folder: Dovecot will not keep mail as root, and its sockets need short paths.
        self.folder = Path(tempfile.mkdtemp(prefix="imap-"))
        self.plain_port, self.tls_port = free_port(), free_port()
        self.authority = self.folder / "authority.pem"
        self._write_files(pwd.getpwuid(os.getuid()) if os.getuid() else pwd.getpwnam("nobody"))
        self._process = subprocess.Popen([program, "-F", "-c", self.folder / "dovecot.conf"])
        wait_until(self._answers, 30)

    def _write_files(self, user):
        authority = trustme.CA()
        authority.cert_pem.write_to_path(self.authority)
        server = authority.issue_cert(LOOPBACK).private_key_and_cert_chain_pem
        server.write_to_path(self.folder / "server.pem")
        (self.folder / "passwords").write_text(f"everyone:{{PLAIN}}{PASSWORD}\n")
        names = {"user": user.pw_name, "group": grp.getgrgid(user.pw_gid).gr_name}
        text = _CONFIGURATION.format(host=LOOPBACK, **names, **vars(self))
        (self.folder / "dovecot.conf").write_text(text)
        os.chown(self.folder, user.pw_uid, user.pw_gid)

    def _answers(self):
        assert self._process.poll() is None, "Dovecot did not start"
        with suppress(OSError), imaplib.IMAP4(LOOPBACK, self.plain_port, timeout=30):
            return True

    def new_account(self):
        return Account(self, f"user{next(_numbers)}")

    def stop(self):
        self._process.terminate()
        self._process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)


class Account:
    def __init__(self, server, name):
        self.server, self.name = server, name

    def settings(self, **fields):
        usual = {"host": LOOPBACK, "port": self.server.tls_port, "username": self.name}
        given = {**usual, "password": PASSWORD, **fields}
        return {name: value for name, value in given.items() if value is not None}

    def client(self):
        client = imaplib.IMAP4(LOOPBACK, self.server.plain_port, timeout=30)
        client.login(self.name, PASSWORD)
        return client

    def deliver(self, *messages, at=world.RECEIVED, folder="INBOX"):
        with self.client() as client:
            for raw in messages:
                status, reply = client.append(folder, None, at, raw)
                assert status == "OK", reply
