"""What becomes of a search that keeps crashing.

One crash may be chance. After a second the search starts cold on a worker of its own, and after
a third it is reported, and tried again only by a change or after a growing pause.
"""

_TO_QUARANTINE, _TO_FAIL = 2, 3
_FIRST_BACKOFF_SECONDS, _LONGEST_BACKOFF_SECONDS = 30, 3600


class CrashPolicy:
    def __init__(self) -> None:
        # Since the last final plan.
        self.count = 0

    def record(self) -> None:
        self.count += 1

    def reset(self) -> None:
        self.count = 0

    def quarantine(self) -> None:
        self.count = _TO_QUARANTINE

    @property
    def quarantined(self) -> bool:
        return self.count >= _TO_QUARANTINE

    @property
    def failed(self) -> bool:
        return self.count >= _TO_FAIL

    @property
    def backoff_seconds(self) -> float:
        doublings = min(self.count - _TO_FAIL, 10)
        return min(_FIRST_BACKOFF_SECONDS * 2.0**doublings, _LONGEST_BACKOFF_SECONDS)
