"""The first release, installed from this repository's history."""

import subprocess
import sys

from tests.support.needs import ROOT

FIRST_RELEASE = "2ab7f2e"


def unpack_first_release(folder):
    folder.mkdir(parents=True)
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", FIRST_RELEASE])
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def install_first_release(folder):
    """Return the Python of an environment of its own, with the versions that it pinned."""
    source = unpack_first_release(folder / "source")
    subprocess.run([sys.executable, "-m", "venv", folder / "environment"], check=True)
    python = folder / "environment" / "bin" / "python"
    install = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*install, "--constraint", source / "constraints.txt", source], check=True)
    return python
