"""The command line in a Python that lacks what Windows lacks."""

import pkgutil
import sys

from livealloc.cli import commands
from tests.install.commands import BEST, OFFLINE, assert_prints
from tests.support.server import Server

# These are loaded first: they have other ways on Windows, and take this for Linux.
WITHOUT_UNIX = """
import asyncio, numpy, os, platformdirs, re, select, signal, subprocess, sys
for name in ("fcntl", "resource", "pwd", "grp", "termios", "tty", "pty", "syslog", "readline"):
    sys.modules[name] = None
lacking = {
    os: r"fork.*|register_at_fork|[gs]et(e?[ug]id|pgid|pgrp|sid|priority|groups|loadavg)|killpg"
        r"|nice|sched_.*|sysconf.*|uname|.?chown|fchmod|mkfifo|pipe2|p(read|write)v?|posix_.*"
        r"|wait(id|3|4)?|W(NO|IF|STOP|EXIT).*|O_(NONBLOCK|CLOEXEC|NOFOLLOW|DIRECTORY)"
        r"|fdatasync|memfd_create|statvfs|lockf|[gs]et_blocking",
    signal: r"SIG(?!ABRT|FPE|ILL|INT|SEGV|TERM|_DFL|_IGN).*|alarm|pause|.etitimer|pthread_.*"
        r"|sig(wait.*|interrupt|pending)",
    select: "e?poll|POLL.*",
}
for module, pattern in lacking.items():
    for name in filter(re.compile(pattern).fullmatch, list(vars(module))):
        delattr(module, name)
asyncio.SelectorEventLoop.add_signal_handler = asyncio.AbstractEventLoop.add_signal_handler
"""


def test_every_command_loads_and_those_that_open_no_store_run(inputs):
    names = [found.name for found in pkgutil.iter_modules(commands.__path__)]
    helps = [(f"{name.strip('_').replace('_', '-')} --help", "Usage") for name in names]
    live = [
        ("push web.yaml --wait --json", BEST),
        ("import compose.yaml --sync web --source repo --dry-run", "web"),
        ("change web --set budgets.cost=28", "revision 2"),
    ]
    with Server(inputs / "server") as server:
        lines = [*helps, *OFFLINE, *live]
        assert_prints(lines, sys.executable, inputs, WITHOUT_UNIX, LIVEALLOC_URL=server.url)


def test_a_command_that_opens_a_store_says_what_it_needs(tmp_path):
    lines = [(line, "needs Linux.*WSL") for line in ("serve", "backup b", "copy-store a b")]
    assert_prints(lines, sys.executable, tmp_path, WITHOUT_UNIX, status=2)
