"""Noticing that the key to the stored secrets has been lost."""

from __future__ import annotations

from models.settings import store
from models.settings.encryption import SECRETS_KEY_FILE
from models.settings.live import label
from rules.wording import listing
from worker.monitoring import losses
from worker.monitoring.losses import Loss
from worker.runtime.process import Runtime


def check_secrets(runtime: Runtime) -> None:
    live = runtime.live_settings
    with runtime.database.read() as connection:
        accepted = losses.accepted_items(connection, "secrets")

    lost = {}
    beyond_repair = []
    to_encrypt_again = []
    for name, item in live.items.items():
        if item.secrets is None:
            continue
        has_key = live.keyring.open_main(item.secrets) is not None
        has_spare = live.keyring.open_spare(item.secrets) is not None
        if not has_key and item.secrets.fingerprint not in accepted:
            lost[name] = item.secrets.fingerprint
            if not has_spare:
                beyond_repair.append(name)
        elif not (has_key and has_spare) and live.decrypt(item.secrets):
            # One of its keys is gone for good, and the next loss must find the other.
            to_encrypt_again.append(name)

    if lost:
        losses.report(runtime, _describe(lost, beyond_repair))
    else:
        losses.end(runtime, "secrets", "The stored secrets can be read again.")
    if to_encrypt_again:
        store.encrypt_again(runtime.database, live, to_encrypt_again)


def _describe(lost: dict[str, str], beyond_repair: list[str]) -> Loss:
    lines = [f"If you can, copy the original {SECRETS_KEY_FILE} back from a backup."]
    if beyond_repair:
        which = listing([label(name) for name in sorted(beyond_repair)])
        lines.append(f"Otherwise, enter the secrets of {which} again, under Set-up in the console.")
    else:
        lines.append("Alerts still go out, by a spare key. Accepting the loss makes a new key.")
    summary = f"{SECRETS_KEY_FILE}, the key to the stored passwords, was lost or replaced."
    return Loss(cause="secrets", summary=summary, lines=lines, items=sorted(lost.values()))
