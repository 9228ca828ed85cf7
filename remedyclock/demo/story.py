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
from remedyclock.demo.service import DemoError, Stage, staging
from rules.wording import count

# In the example's own time, when two hours are left of the 24. The demo starts just before it.
_TWO_HOURS_LEFT = datetime(2026, 6, 2, 14, tzinfo=UTC)
_LEAD = timedelta(seconds=3)


def run_demo(*, keep: bool) -> int:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    typer.echo("Starting the real service in a temporary home. The stations are invented,")
    typer.echo("and the terrain is generated, not real. Mail and webhooks stay on this machine.")
    try:
        with staging() as stage:
            stage.wait_for("the service to start", stage.is_healthy)
            stage.post("1-network", timedelta(0))
            shift = stage.runtime.now().replace(microsecond=0) + _LEAD - _TWO_HOURS_LEFT
            _tell(stage, shift)
            if keep:
                _keep(stage, shift)
    except DemoError as error:
        typer.echo(error, err=True)
        return 1
    return 0


def _tell(stage: Stage, shift: timedelta) -> None:
    _scene("1. A notice is logged, 22 hours after it came. Our station started first: 90 days.")
    stage.post("2-notice", shift)
    case = _show(stage, "case.opened", window="90d")
    typer.echo(f"   advice   {case['advice']}")

    _scene("2. An earlier power increase is reported late. That resets the start date: 24 hours.")
    stage.post("3-late-report", shift)
    case = _show(stage, "case.changed", window="24h")
    typer.echo(
        "   why     "
        f" {next(each['text'] for each in case['explanation'] if 'deemed' in each['text'])}"
    )

    _scene("3. Two hours are left. The scheduler escalates to tier 3.")
    _show(stage, "case.approaching", tier=3)

    _scene("4. The antenna is lowered to 12 m, and the case closes.")
    stage.post("4-remedy", shift)
    case = _show(stage, "case.closed", tier=3, status="remedied")
    typer.echo(f"   outcome  {case['advice']}")

    _scene("5. The audit log is checked.")
    runtime, caught = stage.runtime, stage.caught
    make_checkpoint(runtime.database, runtime.signer)
    typer.echo(f"   {verify_database(runtime.database, runtime.signer).sentence}")
    typer.echo(
        f"   Caught {count(len(caught.mail), 'mail')} and "
        f"{count(len(caught.webhooks), 'signed webhook')}."
    )


def _scene(text: str) -> None:
    typer.secho(f"\n{text}", bold=True)


def _show(stage: Stage, alert_type: str, tier: int = 1, **expected: str) -> dict[str, Any]:
    def webhook() -> dict[str, Any] | None:
        arrived = (each["data"] for each in stage.caught.webhooks if each["type"] == alert_type)
        return next(
            (d for d in arrived if d["tier"] >= tier and expected.items() <= d["case"].items()),
            None,
        )

    def recipients() -> list[str] | None:
        found = {
            str(mail["To"]) for mail in stage.caught.mail if mail["Subject"] == data["headline"]
        }
        return sorted(found) if len(found) >= data["tier"] else None

    data = stage.wait_for(f"the {alert_type} webhook", webhook)
    mailed = stage.wait_for(f"the {alert_type} mail", recipients)
    typer.echo(f"   mail     {data['headline']}\n   to       {', '.join(mailed)}")
    typer.echo(f"   webhook  {alert_type}, signature verified")
    return dict(data["case"])


def _keep(stage: Stage, shift: timedelta) -> None:
    stage.post("5-more-clocks", shift)
    stage.wait_for("the other cases", lambda: stage.api.get("/api/v1/cases/N-12").is_success)
    stage.api.post("/api/v1/cases/N-12/acknowledge", json={"note": "A tower crew is booked."})
    password = secrets.token_urlsafe(12)
    with stage.runtime.database.write() as transaction:
        users.add(transaction, "admin", Role.ADMIN, users.hash_password(password), "demo")
    _scene(f"The console is at {stage.runtime.settings.base_url}")
    typer.echo(
        f"   name      admin\n   password  {password}\nCtrl-C stops it, and removes its home."
    )
    with suppress(KeyboardInterrupt):
        stage.service.wait()
