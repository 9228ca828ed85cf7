"""The console: pages rendered on the server, with every asset in the package."""

from __future__ import annotations

from fastapi import FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles

from remedyclock.web.console import admin, cards
from remedyclock.web.console.forms import routes
from remedyclock.web.console.pages import (
    accounts,
    ack_links,
    areas,
    audit,
    board,
    boundary,
    calendar,
    clocks,
    imports,
    mail,
    maps,
    planning,
    reports,
    screening,
    signin,
    stations,
    unmatched,
)
from remedyclock.web.console.rendering import AnsweredError
from remedyclock.web.console.repeats import AnswerRecorder

ROUTERS = [
    module.router
    for module in (
        signin,
        board,
        clocks,
        routes,
        stations,
        planning,
        boundary,
        screening,
        audit,
        accounts,
        calendar,
        ack_links,
        mail,
        imports,
        unmatched,
        areas,
        maps,
        reports,
        admin,
    )
]
ROUTERS += cards.ROUTERS


def install(app: FastAPI) -> None:
    for router in ROUTERS:
        app.include_router(router, include_in_schema=False)
    app.mount("/static/leaflet", StaticFiles(packages=[("xstatic.pkg.leaflet", "data")]))
    app.mount("/static", StaticFiles(packages=[(__name__, "static")]))
    app.add_middleware(AnswerRecorder)
    app.exception_handler(AnsweredError)(_answer_early)


async def _answer_early(request: Request, answered: AnsweredError) -> Response:
    return answered.response
