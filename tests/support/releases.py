"""The first release, installed from this repository's history."""

import io
import subprocess
import sys
from zipfile import ZipFile

import pytest

from tests.support.needs import ROOT, program

FIRST_RELEASE = "2ab7f2e"


def unpack_first_release(folder):
    command = [program("git"), "-C", ROOT, "archive", "--format=zip", FIRST_RELEASE]
    archive = subprocess.run(command, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this copy of the project has no commit {FIRST_RELEASE}")
    ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
    return folder


def install_first_release(folder):
    """Return the Python of an environment of its own, with the versions that it pinned."""
    source = unpack_first_release(folder / "source")
    subprocess.run([sys.executable, "-m", "venv", folder / "environment"], check=True)
    python = folder / "environment" / "bin" / "python"
    install = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*install, "--constraint", source / "constraints.txt", source], check=True)
    return python
