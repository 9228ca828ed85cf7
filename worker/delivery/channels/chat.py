"""Chat, SMS and paging, through Apprise. Each alert is a new message, so each one can page."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from models import licensees
from models.settings.contacts import Contact
from worker.alerts.payloads import ClockPayload
from worker.delivery.channels.outgoing import OutgoingAlert
from worker.delivery.channels.rendering import render_message
from worker.delivery.errors import DeliveryError
from worker.runtime.process import Runtime

# Apprise is slow to import, so only a process that uses it does.
if TYPE_CHECKING:
    from apprise import Apprise, NotifyType

# The whole of a 24-hour clock, and the top tier's steps of a 90-day one.
CRITICAL_WITHIN = timedelta(hours=72)

# Good news sent to these would open an incident, or close one that may be another clock's.
_INCIDENT_SERVICES = {"jira", "opsgenie", "pagertree", "signl4", "spike", "splunk"}


def open_service(contact: Contact) -> Apprise:
    """The contact's service, set to cut each message to the length that it accepts."""
    from apprise import Apprise, AppriseAsset, OverflowMode

    service = Apprise(asset=AppriseAsset(app_id="remedyclock", async_mode=False))
    if not (contact.apprise and service.add(contact.apprise.get_secret_value())):
        raise DeliveryError("Apprise does not recognize the URL", permanent=True)
    for plugin in service:
        # By default Apprise sends a long message whole, and the service then refuses all of it.
        if plugin.overflow_mode == OverflowMode.UPSTREAM:
            plugin.overflow_mode = OverflowMode.TRUNCATE
    return service


def send(runtime: Runtime, contact: Contact, alerts: Sequence[OutgoingAlert]) -> None:
    from apprise import NotifyFormat

    # Several are reminders that were held to go together, so any one speaks for them all.
    alert = alerts[0]
    service = open_service(contact)
    for plugin in list(service):
        scheme = plugin.url().partition(":")[0]
        if scheme == "pagerduty":
            _choose_incident(plugin, alert)
        elif scheme in _INCIDENT_SERVICES and _is_closing(alert):
            service.services.remove(plugin)
    if not service:
        return

    message = render_message(runtime, contact, alerts)
    # Where a service has no titles, Apprise puts the title first, so the headline survives a cut.
    accepted = service.notify(
        title=message.subject,
        body=message.render("brief.txt"),
        body_format=NotifyFormat.TEXT,
        notify_type=_severity(runtime, alert),
    )
    if not accepted:
        raise DeliveryError("the service did not accept the message")


def _choose_incident(pagerduty: Any, alert: OutgoingAlert) -> None:
    """Make a closing resolve the incident that its clock's first alert opened.

    Reminders get incidents of their own: added to an acknowledged one, they would page nobody.
    """
    first_incident = hashlib.sha256((alert.subject or alert.id).encode()).hexdigest()
    if _is_closing(alert):
        pagerduty.action = "resolve"
        pagerduty.dedup = first_incident
    elif alert.type.endswith(".opened") and not pagerduty.dedup:
        pagerduty.dedup = first_incident


def _severity(runtime: Runtime, alert: OutgoingAlert) -> NotifyType:
    from apprise import NotifyType

    if _is_closing(alert):
        return NotifyType.SUCCESS
    if _is_critical(runtime, alert):
        return NotifyType.FAILURE
    # Not INFO, which some services only add to an incident that is open already.
    return NotifyType.WARNING


def _is_closing(alert: OutgoingAlert) -> bool:
    if alert.closed_since or alert.type.endswith((".closed", ".recovered")):
        return True
    payload = alert.payload
    if not isinstance(payload, ClockPayload):
        return False
    # A new fact can rule the duty out, which ends a clock without closing it.
    return alert.type.endswith(".changed") and not payload.verdict.running


def _is_critical(runtime: Runtime, alert: OutgoingAlert) -> bool:
    payload = alert.payload
    if not isinstance(payload, ClockPayload):
        return alert.type.endswith(".failing")
    verdict = payload.verdict
    if verdict.status == "overdue":
        return True
    if not verdict.running or verdict.due_at is None:
        return False
    if verdict.due_at - runtime.now() > CRITICAL_WITHIN:
        return False
    # A clock that only may be ours counts as ours, as any does until a licensee is marked as ours.
    with runtime.database.read() as connection:
        return verdict.may_be_ours or not licensees.any_is_ours(connection)
