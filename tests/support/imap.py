"""A real Dovecot on loopback, with a certificate of its own."""

import grp
import imaplib
import os
import pwd
import shutil
import subprocess
import tempfile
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


def letter(text="Your station is too loud.", *, received=world.RECEIVED, html=None, **headers):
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
    return message.as_bytes().replace(b"\n", b"\r\n")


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
