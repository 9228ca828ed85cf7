"""Importing a saved message, as the tests of the mailbox do."""

from remedyclock.importers import Options, apply_import, plan_import

NOTICE = "Your site tx puts −95 dBm in 5.5 MHz into our station rx. The limit is -107 dBm."


def take(desk, raw, **options):
    """Import the message, and return the case that it opened or moved, if any."""
    plan = plan_import(desk.runtime, "mail", "saved.eml", raw, Options(**options))
    apply_import(desk.runtime, plan, "tester")
    desk.settle()
    return plan.events[0].event.notice if plan.events else None
