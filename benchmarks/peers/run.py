"""What a peer did, and a cap on how long it may take."""

import signal
from contextlib import contextmanager
from typing import NamedTuple


class PeerRun(NamedTuple):
    name: str
    # (seconds, its best so far): an unreliability, or a front's hypervolume. Empty if it gave up.
    trace: list
    seconds: float

    @property
    def result(self):
        return self.trace[-1][1]


class OutOfTimeError(Exception):
    pass


@contextmanager
def time_cap(seconds):
    """Leave the block, quietly, once `seconds` have passed."""

    def interrupt(*_):
        raise OutOfTimeError

    previous = signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    except OutOfTimeError:
        pass
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
