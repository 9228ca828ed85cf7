"""Commands on API tokens and console users."""

from __future__ import annotations

import sys
from typing import Annotated

import typer

from models.accounts.roles import Role
from remedyclock.cli import common
from remedyclock.cli.common import Json

# Each command imports what it needs, so that `--help` does not load the database's libraries.
tokens = common.group("Create and revoke API tokens.")
users = common.group("Manage who can sign in to the console.")

RoleOption = Annotated[
    Role, typer.Option(help="A viewer reads, staff also record, an admin also manages access.")
]


@tokens.command()
def create(name: str, role: RoleOption = Role.VIEWER) -> None:
    """Print a new token. It is shown only this once."""
    from models.accounts import credentials

    with common.open_runtime().database.write() as transaction:
        secret = credentials.create_token(transaction, name, role, common.actor())
    typer.echo(secret)


@tokens.command("list")
def list_tokens(as_json: Json = False) -> None:
    """List the tokens that work, and who made each."""
    from models.accounts.tokens import live_tokens
    from models.times import iso
    from rules.wording import when

    runtime = common.open_runtime()
    with runtime.database.read() as connection:
        found = live_tokens(connection)
    if as_json:
        listed = [token._asdict() | {"created_at": iso(token.created_at)} for token in found]
        common.print_json({"tokens": listed})
    else:
        rows = [(name, role, when(at, runtime.zone), by) for name, role, at, by in found]
        common.print_table(("Name", "Role", "Created", "By"), rows)


@tokens.command()
def revoke(name: str) -> None:
    """End a token at once."""
    from models.accounts import credentials

    with common.open_runtime().database.write() as transaction:
        credentials.revoke_token(transaction, name, common.actor())
    typer.echo(f"Revoked {name}.")


@users.command()
def add(name: str, role: RoleOption = Role.STAFF) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    from models.accounts import users as accounts

    password_hash = accounts.hash_password(_read_password())
    with common.open_runtime().database.write() as transaction:
        accounts.add(transaction, name, role, password_hash, common.actor())
    typer.echo(f"Added {name} as {role}.")


@users.command("list")
def list_users(as_json: Json = False) -> None:
    """List users."""
    from models.accounts import users as accounts

    with common.open_runtime().database.read() as connection:
        found = accounts.everyone(connection)
    if as_json:
        common.print_json({"users": [row._asdict() for row in found]})
    else:
        rows = [(user.name, user.role, "disabled" if user.disabled else "") for user in found]
        common.print_table(("Name", "Role", ""), rows)


@users.command()
def password(name: str) -> None:
    """Set a user's password, and end their sessions and calendar feed."""
    from models.accounts.users import hash_password

    _change(name, password_hash=hash_password(_read_password()))


@users.command()
def role(name: str, role: Role) -> None:
    """Change a user's role."""
    _change(name, role=role)


@users.command()
def disable(name: str) -> None:
    """Lock a user out, ending their sessions and calendar feed. Their API tokens are listed."""
    from models.accounts.tokens import left_behind, live_tokens

    _change(name, disabled=True)
    with common.open_runtime().database.read() as connection:
        sentences = left_behind(live_tokens(connection), name)
    if sentences:
        typer.echo("\n".join([*sentences, "End one with `remedyclock token revoke NAME`."]))


@users.command()
def enable(name: str) -> None:
    """Let a disabled user sign in again."""
    _change(name, disabled=False)


def _change(name: str, **changes: Role | bool | str) -> None:
    from models.accounts import users as accounts

    with common.open_runtime().database.write() as transaction:
        accounts.change(transaction, name, common.actor(), **changes)
    typer.echo(f"Changed {name}.")


def _read_password() -> str:
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))
    return sys.stdin.readline().rstrip("\r\n")
