"""How long a worker has been on one step, measured from outside so that a hang is seen too."""

from pathlib import Path

from livealloc.service.planning.messages import Beat

# A step that takes longer is slow. Several in a row must still leave a neighbour its second.
QUICK_STEP_SECONDS = 0.1
# A search that is still going after this long has shown what its steps are like.
TRIAL_SECONDS = 0.25


def _seconds_without_a_core(pid: int) -> float:
    """The time that a process has been ready to run and not run. Only Linux tells."""
    try:
        return int(Path(f"/proc/{pid}/schedstat").read_bytes().split()[1]) / 1e9
    except (OSError, IndexError):
        return 0.0


class Progress:
    """Counts only the worker's own time, so that a busy machine makes no step look slow."""

    def __init__(self) -> None:
        self.step_seconds = self.busy_seconds = 0.0
        self._last: tuple[Beat, float] | None = None

    @property
    def in_slow_step(self) -> bool:
        return self.step_seconds > QUICK_STEP_SECONDS

    def rest(self) -> None:
        self.step_seconds = self.busy_seconds = 0.0
        self._last = None

    def observe(self, beat: Beat, pid: int, elapsed: float) -> None:
        waited = _seconds_without_a_core(pid)
        if self._last:
            last_beat, last_waited = self._last
            own = elapsed - max(0.0, waited - last_waited)
            self.busy_seconds += own
            self.step_seconds = self.step_seconds + own if beat == last_beat else 0.0
        self._last = beat, waited
