"""Bearer tokens and their roles."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from typing import Annotated

from fastapi import Depends, HTTPException
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from models.accounts import credentials
from models.accounts.credentials import Principal
from models.accounts.roles import Role
from remedyclock.web.context import Service

_BEARER = HTTPBearer(auto_error=False, description="From `remedyclock token create`.")


def authenticate(
    runtime: Service, given: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]
) -> Principal:
    """Whose token the request carries."""
    principal = None
    if given:
        with runtime.database.read() as connection:
            principal = credentials.identify(connection, "token", given.credentials, runtime.now())
    if principal is None:
        detail = "send a token from `remedyclock token create`, as Authorization: Bearer TOKEN"
        raise HTTPException(401, detail, {"www-authenticate": "Bearer"})
    return principal


def _actor_with(role: Role) -> Callable[[Principal], Awaitable[str]]:
    async def check(principal: Annotated[Principal, Depends(authenticate)]) -> str:
        if not principal.role.covers(role):
            detail = f"this needs the role {role}, and the token has {principal.role}"
            raise HTTPException(403, detail)
        return f"{principal.name} (API)"

    return check


# The actor's name, for a token that may record things.
Staff = Annotated[str, Depends(_actor_with(Role.STAFF))]
# The same, for one that may change who is alerted.
Admin = Annotated[str, Depends(_actor_with(Role.ADMIN))]
