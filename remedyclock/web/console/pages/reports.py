"""The report for a period."""

from fastapi import APIRouter

router = APIRouter()
