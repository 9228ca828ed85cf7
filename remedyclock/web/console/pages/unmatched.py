"""Events that point at nothing."""

from fastapi import APIRouter

router = APIRouter()
