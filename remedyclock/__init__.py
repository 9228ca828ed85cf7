"""Deadlines and notifications for 47 CFR § 27.1221.

The names exported here are the public Python API; everything else is internal.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from models.errors import InputError
    from remedyclock.evaluation import evaluate

__all__ = ["InputError", "evaluate"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command line starts without NumPy and GDAL.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from remedyclock import evaluation

    return getattr(evaluation, name)
