"""The console: pages rendered on the server, with every asset in the package."""

from __future__ import annotations

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles

from remedyclock.web.console import (
    accounts,
    audit,
    calendar,
    clocks,
    entry,
    invitations,
    mail,
    planning,
    signin,
    stations,
    uploads,
)

ROUTERS = [
    module.router
    for module in (
        signin,
        clocks,
        entry,
        stations,
        planning,
        audit,
        accounts,
        calendar,
        invitations,
        mail,
        uploads,
    )
]


def install(app: FastAPI) -> None:
    for router in ROUTERS:
        app.include_router(router, include_in_schema=False)
    app.mount("/static", StaticFiles(packages=[(__name__, "static")]))
