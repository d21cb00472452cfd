"""How a worker process begins, and what ends it."""

import ctypes
import os
import signal
import sys

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


def tie_to(parent: int) -> None:
    """Stop when the server says so, and not before it has saved; but never outlive the parent."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    # Nobody waits for its own forks, which the server knows by their channels.
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    if sys.platform == "linux":
        # Unlike a closed socket, this also reaches a worker that is stuck or stopped.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        sys.exit()


def adopt_orphans() -> None:
    """Or the forks of a killed worker would stay as zombies, where the server is process 1."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1)
