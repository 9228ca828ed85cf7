"""The web application, assembled.

It starts without the libraries for maps, PDFs, workbooks and calendars, which are slow to load and
large. A route that needs one of them imports it inside its function.
"""

from __future__ import annotations

from importlib.metadata import version

from fastapi import FastAPI

from remedyclock.web import api, console, monitoring, problems
from remedyclock.web.console.rendering import error_page
from remedyclock.web.guard import Guard
from worker.runtime.process import Runtime


def create_app(runtime: Runtime) -> FastAPI:
    # The interactive docs would load their scripts from a CDN, so only the document is served.
    app = FastAPI(
        title="remedyclock",
        version=version("remedyclock"),
        summary="Deadlines and notifications for 47 CFR § 27.1221.",
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.runtime = runtime
    api.install(app)
    app.include_router(monitoring.router)
    console.install(app)
    problems.install(app, error_page)
    # Added last, so that it is outermost.
    app.add_middleware(Guard)
    return app
