"""A mail server and a webhook receiver on loopback, which keep what they are sent."""

from __future__ import annotations

import base64
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from email import message_from_bytes, policy
from email.message import EmailMessage
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from aiosmtpd.controller import Controller
from standardwebhooks import Webhook

LOOPBACK = "127.0.0.1"


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as probe:
        return int(probe.getsockname()[1])


class Caught:
    """What has arrived so far, and where to send more. It is also the SMTP server's handler."""

    def __init__(self) -> None:
        self.mail: list[EmailMessage] = []
        self.webhooks: list[dict[str, Any]] = []
        self.secret = f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"
        self.smtp_port = free_port()
        self.webhook_port = 0  # Known once the receiver is listening.

    async def handle_DATA(self, server: object, session: object, envelope: Any) -> str:  # noqa: N802
        self.mail.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"


@contextmanager
def catching() -> Iterator[Caught]:
    """Run both servers. A webhook is kept only if its signature is right."""
    caught = Caught()

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            body = self.rfile.read(int(self.headers["content-length"]))
            caught.webhooks.append(Webhook(caught.secret).verify(body, dict(self.headers)))
            self.send_response_only(204)
            self.end_headers()

    smtp = Controller(caught, hostname=LOOPBACK, port=caught.smtp_port, server_hostname="localhost")
    smtp.start()
    with ThreadingHTTPServer((LOOPBACK, 0), Receiver) as web:
        caught.webhook_port = web.server_port
        # A short poll interval, because `shutdown` waits for it.
        threading.Thread(target=web.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield caught
        finally:
            web.shutdown()
            smtp.stop()
