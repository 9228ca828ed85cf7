"""Bearer tokens and their roles."""

from __future__ import annotations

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


async def _staff(principal: Annotated[Principal, Depends(authenticate)]) -> str:
    if not principal.role.covers(Role.STAFF):
        raise HTTPException(403, f"this needs the role staff, and the token has {principal.role}")
    return f"{principal.name} (API)"


# The actor's name, for a token that may record things.
Staff = Annotated[str, Depends(_staff)]
