"""What some tests need from outside the project."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
REFERENCE = Path(os.environ.get("REFERENCE_DATA", ROOT.parent / "shared"))


def reference(path):
    """Real terrain, counties and antennas, which may not be redistributed."""
    if not (REFERENCE / path).exists():
        pytest.skip(f"the reference data has no {path}; set REFERENCE_DATA")
    return REFERENCE / path


def program(*names):
    """A system package. CI installs each one, so there its absence is a failure."""
    search = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    if found := next(filter(None, (shutil.which(name, path=search) for name in names)), None):
        return found
    return (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{names[0]} is not installed")
