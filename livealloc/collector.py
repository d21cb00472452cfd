"""Settings of Python's garbage collector, for processes that are livealloc's own."""

import atexit
import gc


def collect_seldom() -> None:
    """Modules, models and plans are many objects that last, so the default's passes find little.

    The passes at exit take longer than a small model does, and free only what the exit would.
    """
    gc.set_threshold(20_000, 20, 20)
    atexit.register(gc.freeze)
