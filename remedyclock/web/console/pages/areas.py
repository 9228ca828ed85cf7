"""Service areas."""

from fastapi import APIRouter

router = APIRouter()
