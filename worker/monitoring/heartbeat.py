"""Pinging an outside monitor, which raises the alarm when the pings stop."""

from __future__ import annotations

import logging

import httpx

from worker.monitoring.health import troubles
from worker.runtime import http
from worker.runtime.process import Runtime

log = logging.getLogger(__name__)


def send_heartbeat(runtime: Runtime) -> bool:
    """Ping the outside monitor, but only while all is well. Say whether it was pinged."""
    url = runtime.settings.heartbeat_url
    if url is None or troubles(runtime):
        return False
    try:
        http.client().get(url.get_secret_value()).raise_for_status()
    except httpx.HTTPError as error:
        log.warning("The heartbeat was not accepted: %s", http.describe(error))
    return True
