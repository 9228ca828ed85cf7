"""Real servers on loopback, which keep what they are sent and answer as they are told."""

import json
import threading
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from aiosmtpd.controller import Controller

from remedyclock.demo.catchers import LOOPBACK, free_port

SECRET = "whsec_c2VjcmV0LWZvci10aGUtdGVzdHMtb25seQ=="
HANG = "hang"


class Call(NamedTuple):
    path: str
    headers: dict
    body: bytes
    status: object

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def id(self):
        return self.headers["webhook-id"]


class WebServer:
    """`answers` maps a path to a status, to (status, headers, body), or to HANG.

    It may also map it to a function, which is given the request's body and returns one of those.
    """

    def __init__(self):
        self.calls, self.answers, self.released = [], {}, threading.Event()
        outer = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"
            disable_nagle_algorithm = True

            def do_POST(self):
                length = int(self.headers.get("content-length", 0))
                if len(body := self.rfile.read(length)) < length:
                    return
                answer = outer.answers.get(self.path, 200)
                if callable(answer):
                    answer = answer(body)
                status, headers, reply = answer if isinstance(answer, tuple) else (answer, {}, b"")
                outer.calls.append(
                    Call(self.path, {k.lower(): v for k, v in self.headers.items()}, body, status)
                )
                if status == HANG:
                    outer.released.wait()
                self.send_response_only(500 if status == HANG else status)
                for name, value in {**headers, "content-length": len(reply)}.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(reply)

            def do_GET(self):
                self.do_POST()

        self._server = ThreadingHTTPServer((LOOPBACK, 0), Handler)
        self._server.handle_error = lambda *_: None
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()

    def url(self, path="/hook"):
        return f"http://{LOOPBACK}:{self._server.server_port}{path}"

    def contact(self, name="hook", **fields):
        return {"name": name, "webhook": self.url(f"/{name}"), "secret": SECRET, **fields}

    def to(self, name="hook"):
        return [call for call in self.calls if call.path == f"/{name}"]

    def alerts(self, name="hook", kind=""):
        """The bodies that were accepted, of the types that start with `kind`."""
        bodies = (call.json for call in self.to(name) if call.status == 200)
        return [body for body in bodies if body["type"].startswith(kind)]

    def types(self, name="hook", kind=""):
        return [body["type"] for body in self.alerts(name, kind)]

    def stop(self):
        self.released.set()
        self._server.shutdown()
        self._server.server_close()


class MailServer:
    """`answers` maps a recipient, or "DATA", to the reply that refuses it."""

    def __init__(self, **options):
        self.mail, self.answers, self.port = [], {}, free_port()
        self._options, self._controller = options, None

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address not in self.answers:
            envelope.rcpt_tos.append(address)
        return self.answers.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        if "DATA" in self.answers:
            return self.answers["DATA"]
        message = message_from_bytes(envelope.content, policy=policy.default)
        message.recipients = envelope.rcpt_tos
        message.sender = envelope.mail_from
        message.raw = envelope.content
        self.mail.append(message)
        return "250 OK"

    def settings(self, **fields):
        return {
            "host": LOOPBACK,
            "port": self.port,
            "security": "none",
            "sender": "clock@example.com",
            **fields,
        }

    def to(self, address):
        return [message for message in self.mail if address in message.recipients]

    def start(self):
        self._controller = Controller(
            self, LOOPBACK, self.port, server_hostname="localhost", **self._options
        )
        self._controller.start()
        return self

    def stop(self):
        if self._controller:
            self._controller.stop()
            self._controller = None
