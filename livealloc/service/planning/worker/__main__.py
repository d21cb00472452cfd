"""Starts a worker. Its arguments: the server's pid, a socket, shared memory, and a time limit."""

import ctypes
import os
import signal
import sys
from contextlib import suppress

_PR_SET_PDEATHSIG = 1


def _tie_to_server(server: int) -> None:
    """Stop when the server says so, and not before it has saved; but never outlive it."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    if sys.platform == "linux":
        # Unlike a closed socket, this also reaches a worker that is stuck or stopped.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != server:
        sys.exit()


if __name__ == "__main__":
    _tie_to_server(int(sys.argv[1]))
    if sys.platform == "linux":
        # The same share of the processor, but waking a worker never pushes the server off its core.
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    # Only now, because the numerics take a while to load.
    from livealloc.service.planning.worker.scheduler import work

    work(int(sys.argv[2]), int(sys.argv[3]), float(sys.argv[4]))
