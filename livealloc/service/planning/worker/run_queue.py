"""Which of a worker's searches takes the next step."""

from livealloc.service.fairness import Client
from livealloc.service.planning.worker.slots import Slot

# A search that wakes is hurried for this much of its own time, which is all a small one needs.
_HURRIED_SECONDS = 0.3
# Hurried searches get this much time for each second that is shared out evenly.
_HURRIED_SHARE = 3


class RunQueue:
    """Hurried searches go by client, then shortest first, so that a small one passes any number of
    long ones. The rest of the time goes to whoever has had least, so that none starves."""

    def __init__(self) -> None:
        # The time that each has had, on a clock by which being idle earns nothing.
        self._served: dict[Slot, float] = {}
        self._since_waking: dict[Slot, float] = {}
        # What each took from waking to its end, the last time.
        self._last_cost: dict[int, float] = {}
        self._served_by_client: dict[Client, float] = {}
        self._owed_evenly, self._evenly = 0.0, False

    def __bool__(self) -> bool:
        return bool(self._served)

    def wake(self, slot: Slot) -> None:
        if slot not in self._served:
            self._served[slot] = min(self._served.values(), default=0.0)
            self._since_waking[slot] = 0.0

    def rest(self, slot: Slot) -> None:
        if self._served.pop(slot, None) is not None:
            self._last_cost[slot.number] = self._since_waking.pop(slot)

    def forget(self, slot: Slot) -> None:
        self.rest(slot)
        self._last_cost.pop(slot.number, None)

    def next(self) -> Slot:
        if len(self._served) == 1:
            self._owed_evenly, self._evenly, self._served_by_client = 0.0, False, {}
            return next(iter(self._served))
        hurried = [s for s, spent in self._since_waking.items() if spent < _HURRIED_SECONDS]
        if not hurried:
            self._owed_evenly = 0.0
        if not hurried or self._owed_evenly > 0:
            self._evenly = True
            return min(self._served, key=self._served.__getitem__)
        self._evenly, known = False, self._served_by_client
        clients = {slot.client for slot in hurried}
        least = min((known[client] for client in clients if client in known), default=0.0)
        self._served_by_client = {client: known.get(client, least) for client in clients}
        return min(reversed(hurried), key=self._urgency)

    def charge(self, slot: Slot, seconds: float) -> None:
        """For the step that `next` chose."""
        if slot not in self._served:
            return
        self._served[slot] += seconds
        self._since_waking[slot] += seconds
        if self._evenly:
            self._owed_evenly -= seconds
        elif slot.client in self._served_by_client:
            self._owed_evenly += seconds / _HURRIED_SHARE
            self._served_by_client[slot.client] += seconds

    def _urgency(self, slot: Slot) -> tuple[float, float]:
        expected = self._last_cost.get(slot.number, _HURRIED_SECONDS / 2)
        return self._served_by_client[slot.client], max(expected, self._since_waking[slot])
