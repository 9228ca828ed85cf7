"""Setting the service up and looking after it."""

from fastapi import APIRouter

from remedyclock.web.console.admin import (
    checklist,
    contacts,
    doctor,
    first_admin,
    general,
    mail_servers,
    terrain,
)

router = APIRouter()
for module in (first_admin, checklist, general, mail_servers, contacts, terrain, doctor):
    router.include_router(module.router)
