"""The console: pages rendered on the server, with every asset in the package."""

from __future__ import annotations

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles

from remedyclock.web.console.forms import routes
from remedyclock.web.console.pages import (
    accounts,
    ack_links,
    audit,
    calendar,
    clocks,
    imports,
    mail,
    planning,
    signin,
    stations,
)

ROUTERS = [
    module.router
    for module in (
        signin,
        clocks,
        routes,
        stations,
        planning,
        audit,
        accounts,
        calendar,
        ack_links,
        mail,
        imports,
    )
]


def install(app: FastAPI) -> None:
    for router in ROUTERS:
        app.include_router(router, include_in_schema=False)
    app.mount("/static", StaticFiles(packages=[(__name__, "static")]))
