"""Who is alerted: adding, changing, testing and removing contacts."""

from __future__ import annotations

from typing import Any

from fastapi import APIRouter, Response

from models.accounts import users
from models.errors import InputError, NotFoundError, Problem
from models.settings.contacts import Contact
from models.settings.editor import LastContactError, describe_contact, reveal
from models.settings.live import CONTACT_PREFIX, LiveSettings
from remedyclock.service import probes
from remedyclock.web.console.admin.typed import filled_in, validated
from remedyclock.web.console.request import Admin, ConsoleRequest, done, with_labels
from remedyclock.web.problems import status_of
from worker.delivery import outages

router = APIRouter()

_PATH = "/settings/contacts"
_SHOWN_FIELDS = ("name", "tier", "email", "digest", "user")
_LIST_FIELDS = ("licensees", "areas")
_SECRETS_OF_CHANNEL = {"webhook": ("webhook", "secret", "previous_secret"), "apprise": ("apprise",)}
_LABELS = {
    "name": "Name",
    "tier": "Tier",
    "email": "Email",
    "webhook": "Webhook URL",
    "secret": "Webhook secret",
    "apprise": "Apprise URL",
    "licensees": "Only these licensees",
    "areas": "Only these areas",
    "digest": "Daily digest",
    "user": "Console user",
}


@router.get(_PATH)
def list_contacts(console: Admin, edit: str = "") -> Response:
    return _page(console, editing=edit)


@router.post(_PATH)
def save_contact(console: Admin) -> Response:
    replacing = console.typed("replacing")
    try:
        contact = _read_form(console, _find(console, replacing))
        console.runtime.settings_editor(console.user.name).save_contact(contact, replacing or None)
    except InputError as error:
        typed = {field: console.typed(field) for field in (*_SHOWN_FIELDS, *_LIST_FIELDS)}
        problems = with_labels(error, _LABELS)
        return _page(console, status_of(error), editing=replacing, typed=typed, problems=problems)
    return done(_PATH, "saved")


@router.post(_PATH + "/test")
def send_test_alert(console: Admin) -> Response:
    name = console.typed("name")
    everybody = console.runtime.settings.destinations.values()
    destinations = [each for each in everybody if each.contact.name == name]
    if not destinations:
        raise NotFoundError(f"there is no contact named {name}")
    results = probes.send_tests(console.runtime, destinations, console.user.name)
    return _page(console, results=results)


@router.post(_PATH + "/remove")
def remove_contact(console: Admin) -> Response:
    """It asks first. For the last contact, it then asks again."""
    name = console.typed("name")
    confirmed = console.typed("confirmed")
    if not confirmed:
        return console.page("admin/remove_contact.html", name=name, is_last=False)
    editor = console.runtime.settings_editor(console.user.name)
    try:
        editor.remove_contact(name, even_if_last=confirmed == "twice")
    except LastContactError:
        return console.page("admin/remove_contact.html", name=name, is_last=True)
    return done(_PATH, "removed")


def _find(console: ConsoleRequest, name: str) -> Contact | None:
    if console.runtime.live_settings.is_fixed(CONTACT_PREFIX + name):
        return None
    return next((each for each in console.runtime.settings.contacts if each.name == name), None)


def _read_form(console: ConsoleRequest, saved: Contact | None) -> Contact:
    values = filled_in(console, [*_SHOWN_FIELDS, "webhook", "secret", "apprise"])
    for field in _LIST_FIELDS:
        values[field] = [line for line in console.typed(field).splitlines() if line.strip()]
    # Secrets are never shown, so a blank keeps the one that is saved.
    saved_values = reveal(saved) or {}
    for channel, fields in _SECRETS_OF_CHANNEL.items():
        for field in fields:
            if console.typed(f"drop_{channel}"):
                values.pop(field, None)
            elif field in saved_values:
                values.setdefault(field, saved_values[field])
    if console.typed("secret").strip():
        # Whoever replaces a secret may be doing so because the old ones have leaked.
        values.pop("previous_secret", None)
    contact = validated(Contact, values)
    if contact.apprise and (problem := probes.try_apprise(contact)):
        raise InputError(Problem(problem, "apprise"))
    return contact


def _shown_values(live: LiveSettings, name: str) -> dict[str, Any]:
    """From what is stored in the clear, which is there even if its secrets cannot be read."""
    item = live.items.get(CONTACT_PREFIX + name)
    stored = (item and item.value) or {}
    values = {field: str(stored.get(field, "")) for field in _SHOWN_FIELDS}
    for field in _LIST_FIELDS:
        values[field] = "\n".join(stored.get(field, []))
    return values


def _page(
    console: ConsoleRequest,
    status: int = 200,
    *,
    editing: str = "",
    typed: dict[str, str] | None = None,
    results: dict[str, str | None] | None = None,
    **context: object,
) -> Response:
    live = console.runtime.live_settings
    settings = live.current
    with console.runtime.database.read() as connection:
        failing = outages.failing(connection, settings.destinations)
        user_names = [user.name for user in users.everyone(connection)]
    unusable = []
    for name in live.unusable:
        if name.startswith(CONTACT_PREFIX):
            unusable.append(name.removeprefix(CONTACT_PREFIX))
    return console.page(
        "admin/contacts.html",
        status,
        settings=settings,
        fixed=[contact.name for contact in live.fixed.contacts],
        unusable=unusable,
        failing={row.name: row.detail for row in failing},
        results=results or {},
        user_names=user_names,
        editing=editing,
        saved=_find(console, editing),
        values=typed or _shown_values(live, editing),
        describe_contact=describe_contact,
        **context,
    )
