"""Keeping a form that was sent after its session ended, so that nothing typed is lost.

Such a form is never acted on. It is shown again after the sign-in, and the user sends it with the
new session's CSRF token. Only a form from a page that we gave to a user is kept, so another site
cannot even put one in front of them.
"""

from __future__ import annotations

import hashlib
import secrets
from datetime import timedelta
from typing import NamedTuple

from fastapi import Request
from itsdangerous import BadData, URLSafeSerializer
from starlette.datastructures import FormData

from models.accounts import users
from remedyclock.web.console.rendering import link, path_of
from remedyclock.web.console.sealed import SealedStore
from worker.runtime.process import Runtime

GONE = "This form was sent already, or was kept for more than 7 days."

_KEPT = SealedStore("form", timedelta(days=7))
# Passwords are never stored, and the rest belong to the session that ended.
_FIELDS_NOT_KEPT = {"password", "current", "csrf", "author", "submission", "kept"}
# These are of no use without their secrets.
_NOTHING_TO_KEEP = ("/signout", "/account/password", "/settings/contacts", "/settings/mail")


class KeptForm(NamedTuple):
    author: str
    path: str
    fields: dict[str, str]
    # The names of the files that came with it, which are not kept.
    files: list[str]


def sign_author(runtime: Runtime, user: str, csrf: str) -> str:
    """Proof that the page with this CSRF token was given to this user. It outlasts the session."""
    return _serializer(runtime).dumps([user, csrf])


def keep(runtime: Runtime, request: Request, form: FormData) -> str | None:
    """Keep the form, and return the path that shows it again. None for one that is not ours."""
    author = _author_of(runtime, request, form)
    if author is None or request.url.path.startswith(_NOTHING_TO_KEEP):
        return None
    kept = KeptForm(author, path_of(request), {}, [])
    for name, value in form.items():
        if not isinstance(value, str):
            kept.files.extend(filter(None, [value.filename]))
        elif name not in _FIELDS_NOT_KEPT:
            kept.fields[name] = value.replace("\r\n", "\n")
    secret = secrets.token_urlsafe(24)
    with runtime.database.write() as transaction:
        _KEPT.put(transaction, secret, kept)
    # An event's form can show the values in its own inputs. Any other has a page that lists them.
    if kept.path.startswith("/record/"):
        return link(request.url.path, request.query_params, kept=secret)
    return link("/resume", kept=secret)


def find(runtime: Runtime, secret: str) -> KeptForm | None:
    with runtime.database.read() as connection:
        found = _KEPT.get(connection, secret, runtime.now())
    if found is None:
        return None
    return KeptForm(*found)


def forget(runtime: Runtime, secret: str) -> None:
    """Once it has been sent again, the Back button must not offer it as unsent."""
    with runtime.database.write() as transaction:
        _KEPT.delete(transaction, secret)


def _author_of(runtime: Runtime, request: Request, form: FormData) -> str | None:
    # Browsers set this header themselves, and no page can change it.
    if request.headers.get("sec-fetch-site", "same-origin") != "same-origin":
        return None
    try:
        author, csrf = _serializer(runtime).loads(str(form.get("author", "")))
    except BadData:
        return None
    with runtime.database.read() as connection:
        enabled = users.is_enabled(connection, author)
    if not enabled or csrf != form.get("csrf"):
        return None
    return str(author)


def _serializer(runtime: Runtime) -> URLSafeSerializer:
    return URLSafeSerializer(
        runtime.signer.secret("form author"), signer_kwargs={"digest_method": hashlib.sha256}
    )
