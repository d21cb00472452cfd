"""Runs `livealloc serve` as a real process."""

import json
import os
import re
import resource
import signal
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

import psutil
from prometheus_client.parser import text_string_to_metric_families


def wait_until(condition, seconds=60, what=None):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"still waiting for {what or condition} after {seconds} s")
        time.sleep(0.02)
    return value


def clean_environment(**extra):
    kept = {name: value for name, value in os.environ.items() if not name.startswith("LIVEALLOC_")}
    return kept | extra


def livealloc(*arguments):
    """Run a command to its end."""
    command = [sys.executable, "-m", "livealloc", *map(str, arguments)]
    return subprocess.run(
        command, env=clean_environment(), capture_output=True, text=True, timeout=120
    )


class Server:
    """`with Server(folder) as server:` starts it. After `stop` or `kill`, `start` brings it back
    on the same port and store. `source` is a tree whose livealloc to run, in place of this one."""

    def __init__(self, folder, *flags, env=None, store=None, workers=1, source=None):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.store = str(store or self.folder / "livealloc.db")
        self.flags = [*map(str, flags)]
        self.env, self.workers, self.source = env or {}, workers, source
        if source:
            self.env = self.env | {"PYTHONPATH": str(Path(source).resolve())}
        self.port, self.url, self.process = 0, None, None
        self._log_path = self.folder / f"server-{os.urandom(4).hex()}.log"
        self._log_start = 0

    def __enter__(self):
        return self.start()

    def __exit__(self, *exception):
        self.stop()

    @property
    def pid(self):
        return self.process.pid

    @property
    def ws_url(self):
        return f"ws{self.url.removeprefix('http')}/v1/ws"

    @property
    def running(self):
        return self.process is not None and self.process.poll() is None

    def launch(self):
        """Start the process without waiting for it to listen."""
        store = [] if "--demo" in self.flags else ["--store", self.store]
        options = ["--port", str(self.port), "--workers", str(self.workers), *store, *self.flags]
        with self._log_path.open("ab") as log:
            self._log_start = log.tell()
            self.process = subprocess.Popen(
                [sys.executable, "-m", "livealloc", "serve", *options],
                env=clean_environment(**self.env),
                cwd=self.source,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        return self

    def start(self):
        if not self.running:
            self.launch()
        try:
            found = wait_until(self._listening, 120, "the server to listen")
        except BaseException:
            self.kill()
            raise
        self.url, self.port = found[1].decode(), int(found[2])
        return self

    def _listening(self):
        running = self.running
        output = self._log_path.read_bytes()[self._log_start :]
        found = re.search(rb"listening on (\S+:(\d+))\n", output)
        if not found and not running:
            raise RuntimeError(f"the server ended at once:\n{output.decode()}")
        return found

    def stop(self):
        """SIGTERM, and wait. Returns the exit status."""
        if self.running:
            self.process.send_signal(signal.SIGCONT)
            self.process.terminate()
            try:
                self.process.wait(60)
            finally:
                self.kill()
        return self.process and self.process.returncode

    def kill(self):
        if self.running:
            self.process.kill()
            self.process.wait()

    def cap_memory(self, room):
        """Let the serving process grow by this many bytes and no more. Only Linux can."""
        if sys.platform == "linux":
            cap = psutil.Process(self.pid).memory_info().vms + room
            resource.prlimit(self.pid, resource.RLIMIT_AS, (cap, cap))
        return self

    def worker_pids(self):
        """Without the template that they are forks of, unless that is all there is."""
        with suppress(psutil.NoSuchProcess):
            children = psutil.Process(self.pid).children()
            return [w.pid for child in children for w in child.children(recursive=True) or [child]]
        return []

    def log(self):
        """All that it has written, over all its starts."""
        return self._log_path.read_text(errors="replace")

    def events(self, name):
        """The log's records of one event."""
        lines = self.log().split("\n")[:-1]
        records = (json.loads(line) for line in lines if line.startswith("{"))
        return [record for record in records if record["event"] == name]

    def metrics(self, token=None):
        """Each sample's value, by its name without the prefix and then its labels' values."""
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        request = urllib.request.Request(f"{self.url}/metrics", headers=headers)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(request, timeout=60) as response:
            families = text_string_to_metric_families(response.read().decode())
        return {
            ":".join(
                [sample.name.removeprefix("livealloc_"), *sample.labels.values()]
            ): sample.value
            for family in families
            for sample in family.samples
        }
