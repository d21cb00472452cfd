"""Starts the template of workers. Its arguments: the server's pid, a time limit, descriptors."""

import os
import sys
from contextlib import suppress

from livealloc.service.planning.worker.lifetime import adopt_orphans, tie_to

if __name__ == "__main__":
    tie_to(int(sys.argv[1]))
    adopt_orphans()
    if sys.platform == "linux":
        # The same share of the processor, but waking a worker never pushes the server off its core.
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    # Only now, because the numerics take a while to load.
    from livealloc.service.planning.worker.scheduler import work

    work(float(sys.argv[2]), [int(number) for number in sys.argv[3:]])
