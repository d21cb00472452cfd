"""An sdist from a checkout that has been worked in, and the wheel that is built from it."""

import shutil
import sys
import tarfile
import zipfile
from pathlib import Path

from tests.install.commands import OFFLINE, assert_prints
from tests.support.programs import assert_passes

ROOT = Path(__file__).parents[2]
PRIVATE = ("deploy/compose/.env", ".env", "tokens", "key.pem", "livealloc/.env", "livealloc/a.db")


def build(source, target):
    assert_passes(sys.executable, "-m", "hatchling", "build", "-t", target, cwd=source)
    (built,) = (source / "dist").iterdir()
    return built


def files_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def test_they_hold_the_whole_package_and_nothing_private(inputs):
    checkout, litter = inputs / "checkout", shutil.ignore_patterns("__pycache__")
    for folder in ("livealloc", "clients", "deploy"):
        shutil.copytree(ROOT / folder, checkout / folder, ignore=litter)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, checkout)
    package = files_in(checkout / "livealloc")
    for name in PRIVATE:
        (checkout / name).write_text("PASSWORD=secret")

    with tarfile.open(build(checkout, "sdist")) as sdist:
        sdist.extractall(inputs / "sdist", filter="data")
    (source,) = (inputs / "sdist").iterdir()
    beside = {"PKG-INFO", "README.md", "pyproject.toml", "clients/js/livealloc.js"}
    assert files_in(source) == beside | {f"livealloc/{name}" for name in package}

    with zipfile.ZipFile(build(source, "wheel")) as wheel:
        wheel.extractall(site := inputs / "site")
    assert files_in(site / "livealloc") == package | {"service/dashboard/static/livealloc.js"}
    from_wheel = f"import livealloc; assert livealloc.__file__.startswith({str(site)!r})"
    reports = [command for command in OFFLINE if "--html" in command[0]]
    assert_prints(reports, sys.executable, inputs, from_wheel, PYTHONPATH=str(site))
