"""Plants slow steps in a server's workers, so that no test needs the solver to be slow.

A model with the module `slow` takes a step that lasts while the file `gate` exists in the server's
folder. With `spins` the step never ends, and never returns to the interpreter. With
`threads` it leaves a thread behind, which holds a lock that a model with `locks` needs.
"""

from pathlib import Path

from tests.support.server import Server

_PLANTED = """
import os, sys, threading, time
if "livealloc.service.planning.worker" in sys.orig_argv:
    from livealloc.solver import Solver
    load, gate = Solver.load, os.path.join(os.path.dirname(__file__), "gate")
    lock = threading.Lock()
    def slowly(self, model, *args, **kwargs):
        if "threads" in model.modules and lock.acquire(blocking=False):
            threading.Thread(target=time.sleep, args=[1e6], daemon=True).start()
        if "locks" in model.modules:
            lock.acquire()
        while "slow" in model.modules and os.path.exists(gate):
            time.sleep(0.02)
        if "spins" in model.modules:
            held = b"x" * int(os.environ.get("SPINNING_BYTES", 0))
            sum(range(10**18))
        return load(self, model, *args, **kwargs)
    Solver.load = slowly
"""


def server_with_slow_steps(folder, *flags, env=None, **options):
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "sitecustomize.py").write_text(_PLANTED)
    (folder / "gate").touch()
    return Server(folder, *flags, env={"PYTHONPATH": str(folder)} | (env or {}), **options)


def end_slow_steps(server):
    (server.folder / "gate").unlink()
