"""Letters and the copy for filing."""

from fastapi import APIRouter

router = APIRouter()
