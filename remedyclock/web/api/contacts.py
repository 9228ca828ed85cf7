"""Who is alerted."""

from __future__ import annotations

from typing import Annotated, Self

from fastapi import APIRouter, Path, Query
from pydantic import BaseModel, Field

from models.errors import ConflictError, InputError, Problem
from models.settings.contacts import Channel, Contact
from models.settings.editor import LastContactError
from models.settings.live import CONTACT_PREFIX
from remedyclock.service import probes
from remedyclock.web.api.auth import Admin
from remedyclock.web.context import Service
from worker.runtime.process import Runtime

router = APIRouter(tags=["contacts"])


class ListedContact(BaseModel):
    """A contact without its secrets, among which are its URLs."""

    name: str = Field(description="What alerts and the audit trail call it.")
    tier: int = Field(description="An alert of tier N goes to tiers 1 to N.")
    channels: list[Channel] = Field(description="The ways in which it is reached.")
    email: str | None = Field(description="Its email address.")
    licensees: list[str] = Field(description="If any are given, only alerts about these.")
    areas: list[str] = Field(description="If any are given, only alerts about these.")
    digest: bool | None = Field(description="Whether it gets the digest. Null: only by email.")
    user: str | None = Field(description="The console user whom it stands for.")
    read_only: bool = Field(description="Whether the settings file or the environment gives it.")

    @classmethod
    def of(cls, runtime: Runtime, contact: Contact) -> Self:
        return cls(
            **contact.model_dump(include=set(cls.model_fields)),
            channels=[each.channel for each in contact.destinations],
            read_only=runtime.live_settings.is_fixed(CONTACT_PREFIX + contact.name),
        )


class ContactList(BaseModel):
    """Everybody who is alerted."""

    contacts: list[ListedContact] = Field(description="Those of the settings file come first.")


@router.get("/contacts")
def list_contacts(runtime: Service, actor: Admin) -> ContactList:
    """List the contacts. Needs an admin's token."""
    contacts = runtime.settings.contacts
    return ContactList(contacts=[ListedContact.of(runtime, each) for each in contacts])


@router.post("/contacts", status_code=201)
def add_contact(runtime: Service, actor: Admin, contact: Contact) -> ListedContact:
    """Add a contact, who is alerted from then on. Needs an admin's token."""
    if contact.apprise and (problem := probes.try_apprise(contact)):
        raise InputError(Problem(problem, "apprise"))
    runtime.settings_editor(actor).save_contact(contact)
    return ListedContact.of(runtime, contact)


@router.delete("/contacts/{name:path}", status_code=204)
def remove_contact(
    runtime: Service,
    actor: Admin,
    name: Annotated[str, Path(description="The contact's `name`.")],
    confirm: Annotated[bool, Query(description="Remove it even if it is the last.")] = False,
) -> None:
    """Remove a contact. Its waiting alerts go to tier 1. Needs an admin's token."""
    try:
        runtime.settings_editor(actor).remove_contact(name, even_if_last=confirm)
    except LastContactError as error:
        raise ConflictError(f"{error}; to remove it anyway, add ?confirm=true") from None
