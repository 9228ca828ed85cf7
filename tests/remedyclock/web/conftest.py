import html
import re
import threading
from contextlib import ExitStack
from functools import cache
from html.parser import HTMLParser

import httpx
import pytest
import uvicorn

from models.accounts import credentials, users
from models.accounts.roles import Role
from remedyclock.demo.catchers import LOOPBACK, free_port
from remedyclock.web.app import create_app
from tests.support.browser import chromium
from tests.support.live import wait_until

PASSWORD = "correct horse battery"


@pytest.fixture(scope="session")
def server():
    """One real server for the session. Each test lends it its own runtime."""
    port = free_port()
    running = uvicorn.Server(
        uvicorn.Config(create_app(None), LOOPBACK, port, log_config=None, access_log=False)
    )
    thread = threading.Thread(target=running.run)
    thread.start()
    wait_until(lambda: running.started)
    yield running.config.app, f"http://{LOOPBACK}:{port}"
    running.should_exit = True
    thread.join()


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def client(server, desk):
    app, url = server
    with ExitStack() as clients:

        def make(**options):
            app.state.runtime = desk.runtime
            return clients.enter_context(Browser(base_url=url, verify=False, **options))

        yield make


@pytest.fixture
def api(client, desk):
    def make(role="staff"):
        with desk.runtime.database.write() as transaction:
            token = credentials.create_token(transaction, f"{role}-token", Role(role), "tester")
        return client(headers={"authorization": f"Bearer {token}"})

    return make


@cache
def password_hash():
    return users.hash_password(PASSWORD)


@pytest.fixture
def console(client, desk):
    """A browser that is signed in, as a user who is named for the role."""

    def make(role="staff"):
        with desk.runtime.database.write() as transaction:
            users.add(transaction, role, Role(role), password_hash(), "tester")
            session = credentials.issue(transaction, "session", role, lasts=users.SESSION)
        return client(cookies={"remedyclock_session": session}, follow_redirects=True)

    return make


class Forms(HTMLParser):
    """Each form's action, and what a browser would send for it untouched."""

    def __init__(self, page):
        super().__init__()
        self.forms, self._capturing, self._select = [], None, None
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "form":
            self.forms.append((given.get("action"), {}))
        elif tag == "select":
            self._select = given["name"]
        elif tag == "textarea" or (tag == "option" and "selected" in given):
            self._capturing = given.get("name", self._select)
        elif (
            tag == "input"
            and "name" in given
            and (given.get("type") != "checkbox" or "checked" in given)
        ):
            self.forms[-1][1][given["name"]] = given.get("value", "")

    def handle_data(self, data):
        if self._capturing:
            self.forms[-1][1][self._capturing] = data

    def handle_endtag(self, tag):
        self._capturing = None


class Browser(httpx.Client):
    def fill(self, page, typed=None, to=None, files=None, **more):
        """Send a form, agree to its effect on the clocks if asked, and wait for an import."""
        answer = self.send_form(page, typed, to, files, **more)
        if "If this is what you mean, press Record again" in answer.text:
            return self.send_form(answer)
        if answer.url.path.startswith("/imports/"):
            wait_until(lambda: 'http-equiv="refresh"' not in self.get(answer.url).text)
            return self.get(answer.url)
        return answer

    def send_form(self, page, typed=None, to=None, files=None, **more):
        """Send the form with this action, or the last one, from a page or its path."""
        page = self.get(page) if isinstance(page, str) else page
        action, fields = [form for form in Forms(page.text).forms if to in (None, form[0])][-1]
        return self.post(action or page.url, data={**fields, **(typed or {}), **more}, files=files)


def link_to(page, label):
    return html.unescape(re.search(rf'href="([^"]+)"[^>]*>{label}', page.text)[1])


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page.text)).split())


def events(desk):
    """The events that the console recorded."""
    recorded = [entry.data["event"] for entry in desk.entries(kind="event")]
    return [event for event in recorded if event["id"].startswith("console-")]
