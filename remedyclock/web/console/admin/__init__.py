"""Setting the service up and looking after it."""

from fastapi import APIRouter

router = APIRouter()
