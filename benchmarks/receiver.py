"""A webhook receiver in a process of its own, which does as little as it can."""

import asyncio
import multiprocessing
import re
import threading
import time
from collections import defaultdict
from contextlib import suppress

from remedyclock.demo.catchers import LOOPBACK, free_port
from tests.support.live import wait_until
from tests.support.servers import SECRET

_LENGTH = re.compile(rb"content-length: *(\d+)", re.IGNORECASE)
_TYPE = re.compile(rb'"type": ?"([\w.]+)"')
_NOTICE = re.compile(rb'"notice": ?"(\w+)"')


def _find(pattern, body):
    """Searching is cheaper than parsing, and the receiver shares the service's cores."""
    match = pattern.search(body)
    return match[1].decode() if match else ""


def _serve(port, pipe):
    async def handle(reader, writer):
        with suppress(asyncio.IncompleteReadError, ConnectionError):
            while True:
                head = await reader.readuntil(b"\r\n\r\n")
                body = await reader.readexactly(int(_LENGTH.search(head)[1]))
                pipe.send((_find(_TYPE, body), _find(_NOTICE, body), time.monotonic()))
                writer.write(b"HTTP/1.1 200 OK\r\ncontent-length: 0\r\n\r\n")

    async def main():
        server = await asyncio.start_server(handle, LOOPBACK, port, backlog=1000)
        pipe.send(None)
        await server.serve_forever()

    asyncio.run(main())


class Receiver:
    """`arrived[type][notice]` is when that alert first came, on the machine's monotonic clock."""

    def __enter__(self):
        port = free_port()
        self._pipe, other_end = multiprocessing.Pipe(duplex=False)
        self.url = f"http://{LOOPBACK}:{port}/"
        self.contact = {"name": "hook", "webhook": self.url, "secret": SECRET}
        self.arrived = defaultdict(dict)
        self._news = threading.Condition()
        self._process = multiprocessing.get_context("spawn").Process(
            target=_serve, args=(port, other_end)
        )
        self._process.start()
        self._pipe.recv()  # Sent once it is listening.
        threading.Thread(target=self._listen, daemon=True).start()
        return self

    def _listen(self):
        with suppress(EOFError):
            while True:
                kind, notice, at = self._pipe.recv()
                with self._news:
                    self.arrived[kind].setdefault(notice, at)
                    self._news.notify_all()

    def wait_for(self, notice, kind="case.opened"):
        with self._news:
            assert self._news.wait_for(lambda: notice in self.arrived[kind], 600)
        return self.arrived[kind][notice]

    def wait_for_all(self, notices, kind="case.opened"):
        """When the last of them came. Polled, so that waiting costs the service nothing."""
        arrived = self.arrived[kind]

        def all_arrived():
            return len(arrived) >= len(notices) and all(each in arrived for each in notices)

        wait_until(all_arrived, 900)
        return max(arrived[each] for each in notices)

    def __exit__(self, *_):
        self._process.kill()
