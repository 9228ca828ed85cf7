"""The story of one notice. Every line about it is read back from what the service sent."""

from __future__ import annotations

import secrets
import signal
import sys
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

import typer

from models.accounts import users
from models.accounts.roles import Role
from models.audit.checkpoints import make_checkpoint
from models.audit.verification import verify_database
from remedyclock.demo.service import DemoError, DemoService, running_service
from rules.wording import count

# The moment, in the example's own dates, when two hours are left of the 24. The events are moved
# so that it comes just after the demo starts, and the real scheduler fires the reminder.
_TWO_HOURS_LEFT = datetime(2026, 6, 2, 14, tzinfo=UTC)
_LEAD = timedelta(seconds=3)


def run_demo(*, keep: bool) -> int:
    """Run the demo, and return the exit code. With `keep`, leave the console open afterward."""
    # Exiting by an exception stops the service and removes its home on the way out.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    typer.echo("Starting the real service in a temporary home. The stations are invented,")
    typer.echo("and the terrain is generated, not real. Mail and webhooks stay on this machine.")
    try:
        with running_service() as service:
            service.wait_for("the service to start", service.is_healthy)
            service.post("1-network", timedelta(0))
            shift = service.runtime.now().replace(microsecond=0) + _LEAD - _TWO_HOURS_LEFT
            _follow_notice(service, shift)
            if keep:
                _keep_console_open(service, shift)
    except DemoError as error:
        typer.echo(error, err=True)
        return 1
    return 0


def _follow_notice(service: DemoService, shift: timedelta) -> None:
    _heading("1. A notice is logged, 22 hours after it came. Our station started first: 90 days.")
    service.post("2-notice", shift)
    case = _show_alert(service, "case.opened", window="90d")
    typer.echo(f"   advice   {case['advice']}")

    _heading("2. An earlier power increase is reported late. That resets the start date: 24 hours.")
    service.post("3-late-report", shift)
    case = _show_alert(service, "case.changed", window="24h")
    reason = next(step["text"] for step in case["explanation"] if "deemed" in step["text"])
    typer.echo(f"   why      {reason}")

    _heading("3. Two hours are left. The scheduler escalates to tier 3.")
    _show_alert(service, "case.approaching", tier=3)

    _heading("4. The antenna is lowered to 12 m, and the case closes.")
    service.post("4-remedy", shift)
    case = _show_alert(service, "case.closed", tier=3, status="remedied")
    typer.echo(f"   outcome  {case['advice']}")

    _heading("5. The audit log is checked.")
    runtime, caught = service.runtime, service.caught
    make_checkpoint(runtime.database, runtime.signer)
    typer.echo(f"   {verify_database(runtime.database, runtime.signer).sentence}")
    mails = count(len(caught.mail), "mail")
    webhooks = count(len(caught.webhooks), "signed webhook")
    typer.echo(f"   Caught {mails} and {webhooks}.")


def _heading(text: str) -> None:
    typer.secho(f"\n{text}", bold=True)


def _show_alert(
    service: DemoService, alert_type: str, tier: int = 1, **expected: str
) -> dict[str, Any]:
    """Wait for an alert whose case has the expected fields, print it, and return the case."""

    def webhook() -> dict[str, Any] | None:
        for body in service.caught.webhooks:
            if body["type"] != alert_type:
                continue
            arrived: dict[str, Any] = body["data"]
            if arrived["tier"] >= tier and expected.items() <= arrived["case"].items():
                return arrived
        return None

    def recipients() -> list[str] | None:
        mails = [mail for mail in service.caught.mail if mail["Subject"] == data["headline"]]
        addresses = sorted({str(mail["To"]) for mail in mails})
        # The demo has one person in each tier, and an alert goes to all tiers up to its own.
        if len(addresses) < data["tier"]:
            return None
        return addresses

    data = service.wait_for(f"the {alert_type} webhook", webhook)
    mailed = service.wait_for(f"the {alert_type} mail", recipients)
    typer.echo(f"   mail     {data['headline']}\n   to       {', '.join(mailed)}")
    typer.echo(f"   webhook  {alert_type}, signature verified")
    return dict(data["case"])


def _keep_console_open(service: DemoService, shift: timedelta) -> None:
    service.post("5-more-clocks", shift)
    service.wait_for("the other cases", lambda: service.api.get("/api/v1/cases/N-12").is_success)
    service.api.post("/api/v1/cases/N-12/acknowledge", json={"note": "A tower crew is booked."})
    password = secrets.token_urlsafe(12)
    with service.runtime.database.write() as transaction:
        users.add(transaction, "admin", Role.ADMIN, users.hash_password(password), "demo")
    _heading(f"The console is at {service.runtime.settings.base_url}")
    typer.echo(
        f"   name      admin\n   password  {password}\nCtrl-C stops it, and removes its home."
    )
    with suppress(KeyboardInterrupt):
        service.process.wait()
