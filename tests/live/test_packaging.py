"""The demo, from an installation outside the checkout."""

import re
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.support.needs import ROOT, program


def run(*command, **options):
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=300, check=False, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def from_a_wheel(folder):
    run(
        sys.executable,
        "-m",
        "hatchling",
        "build",
        "--target",
        "wheel",
        "--directory",
        folder,
        cwd=ROOT,
    )
    return next(folder.glob("*.whl"))


def from_a_git_url(folder):
    git = [
        program("git"),
        "-C",
        folder / "repository",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.com",
    ]
    shutil.copytree(
        ROOT,
        folder / "repository",
        ignore=shutil.ignore_patterns(".git", ".venv", ".*_cache", "__pycache__"),
    )
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "A copy"]):
        run(*git, *arguments)
    return f"git+{(folder / 'repository').as_uri()}"


@pytest.mark.parametrize("source", [from_a_wheel, from_a_git_url])
def test_the_installed_demo_tells_its_story(source, tmp_path, home, monkeypatch):
    environment = tmp_path / "environment"
    venv.create(environment, symlinks=True)
    # Borrow the dependencies, but not this checkout: its own .pth file is not followed from here.
    (site,) = environment.glob("lib/python*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = environment / "bin" / "python"
    offline = ["--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed"]
    run(python, "-m", "pip", "install", *offline, source(tmp_path), cwd=tmp_path)
    assert str(site) in run(python, "-c", "import rules; print(rules.__file__)", cwd=tmp_path)

    monkeypatch.setenv("REMEDYCLOCK_DATABASE_URL", "the demo must not use the user's own settings")
    story = run(environment / "bin" / "remedyclock", "demo", cwd=tmp_path)
    assert re.findall(r"webhook  case\.(\w+)", story) == [
        "opened",
        "changed",
        "approaching",
        "closed",
    ]
    assert "A signed checkpoint covers" in story
    assert not home.exists()
