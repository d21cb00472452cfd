"""Decides when a search's population is saved, so that another worker or node can go on warm."""

import asyncio
import time

from livealloc.service.planning.messages import Remembered, Save, Saved
from livealloc.service.planning.placement import Placement
from livealloc.service.planning.recorder import Recorder
from livealloc.service.planning.timer import Timer
from livealloc.service.store.searches import StoredPopulation
from livealloc.service.systems.system import System

# A population is saved soon after a final plan, but not often, and a large one less often still.
_DELAY_SECONDS, _GAP_SECONDS, _BYTES_A_SECOND = 0.5, 5.0, 500_000


class Checkpointer:
    def __init__(self, system: System, placement: Placement, recorder: Recorder) -> None:
        self._system, self._placement, self._recorder = system, placement, recorder
        self._timer = Timer()
        self._not_before = 0.0
        # The revision whose finished search has been saved; 0 if the last save was not of one.
        self._saved_revision = 0
        self._unanswered = 0
        self._all_answered = asyncio.Event()
        # Newer than the last save, and stored only if the search has to leave without another.
        self._remembered: StoredPopulation | None = None

    @property
    def at_rest(self) -> bool:
        """Whether the search has finished, and no further save is due."""
        return not self._system.needs_plan and not self._timer.pending

    def save_when_due(self) -> None:
        if not self._timer.pending:
            self._timer.start(max(self._not_before - time.monotonic(), _DELAY_SECONDS), self._ask)

    def ask_if_unsaved(self) -> bool:
        """Whether there is a save to wait for."""
        unsaved = self._placement.loaded and self._saved_revision != self._system.head.revision
        if unsaved:
            self._ask()
        return unsaved

    async def save_now(self) -> None:
        if self.ask_if_unsaved():
            await self._all_answered.wait()

    def remember(self, report: Remembered) -> None:
        self._remembered = StoredPopulation(report.revision, report.state)

    def receive(self, report: Saved) -> bool:
        """Keep a population. True if it answers the last save that was asked for."""
        self._recorder.population(StoredPopulation(report.revision, report.state))
        self._remembered = None
        self._not_before = time.monotonic() + max(_GAP_SECONDS, len(report.state) / _BYTES_A_SECOND)
        self._unanswered -= report.asked
        if self._unanswered or not report.asked:
            return False
        self._all_answered.set()
        self._saved_revision = report.revision if self.at_rest else 0
        return True

    def on_worker_left(self) -> None:
        if self._remembered:
            self._recorder.population(self._remembered)
        self._unanswered, self._remembered = 0, None
        self._all_answered.set()

    def stop(self) -> None:
        self._timer.cancel()

    def _ask(self) -> None:
        if (worker := self._placement.worker) and self._placement.loaded:
            self._unanswered += 1
            self._all_answered.clear()
            worker.send(Save(self._placement.slot))
