import os
import subprocess
import sys
from pathlib import Path

import pytest

from livealloc.examples import example_path
from tests.support.server import clean_environment

pytestmark = pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
# Rich prints the first, `print` the second, and `emit` the last.
COMMANDS = [["--help"], ["--version"], ["schema"]]


def run(arguments, redirection="", **options):
    command = ["sh", "-c", f'exec "$@" {redirection}', "sh", sys.executable, "-m", "livealloc"]
    environment = clean_environment(PYTHONUNBUFFERED="")
    return subprocess.run(
        [*command, *arguments], stderr=subprocess.PIPE, text=True, env=environment, **options
    )


@pytest.mark.parametrize("arguments", [*COMMANDS, ["solve", example_path("smallest")]])
def test_a_full_disk_is_one_line_of_error(arguments):
    ran = run(arguments, ">/dev/full")
    [line] = ran.stderr.splitlines()
    assert line.startswith("cannot write to standard output: No space left on device")
    assert ran.returncode == 4


def test_the_status_holds_where_the_error_cannot_be_written_either():
    assert run(["schema"], ">/dev/full 2>&1").returncode == 4


def test_output_that_was_never_open_is_an_error():
    ran = run(["schema"], ">&-")
    assert (ran.returncode, ran.stderr.count("\n")) == (4, 1)
    assert "it is closed" in ran.stderr


@pytest.mark.parametrize("arguments", COMMANDS[:2])
def test_a_reader_that_has_left_ends_the_command_as_sigpipe_would(arguments):
    reading, writing = os.pipe()
    os.close(reading)
    ran = run(arguments, stdout=writing)
    os.close(writing)
    assert (ran.returncode, ran.stderr) == (141, "")
