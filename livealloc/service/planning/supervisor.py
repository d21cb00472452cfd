"""Keeps one system's search going on a worker, for as long as this node holds its lease."""

import logging
from collections.abc import Callable, Sequence

from livealloc.service.planning.checkpoints import Checkpointer
from livealloc.service.planning.crashes import CrashPolicy
from livealloc.service.planning.dependencies import Dependencies
from livealloc.service.planning.messages import Failed, Planned, Remembered, Report, Saved, Started
from livealloc.service.planning.meter import SearchMeter
from livealloc.service.planning.placement import Placement
from livealloc.service.planning.recorder import Recorder
from livealloc.service.planning.sender import RevisionSender
from livealloc.service.store.leases import Lease
from livealloc.service.store.log import Entry
from livealloc.service.systems.feed import Failure
from livealloc.service.systems.plan import Plan
from livealloc.service.systems.system import System

_log = logging.getLogger(__name__)


class SearchSupervisor:
    """Hears of the system's changes and of the worker's reports, and tells the part concerned."""

    def __init__(
        self,
        system: System,
        lease: Lease,
        dependencies: Dependencies,
        on_stopped: Callable[["SearchSupervisor"], None],
    ) -> None:
        self.system, self.lease = system, lease
        self._leases_hold, self._on_stopped = dependencies.leases_hold, on_stopped
        self.recorder = Recorder(
            dependencies.store, lease, system.feed, dependencies.tasks, self.stop
        )
        self.placement = Placement(dependencies.pool, system, self)
        self.meter = SearchMeter(system, dependencies.metrics)
        self._crashes = CrashPolicy()
        self._checkpointer = Checkpointer(system, self.placement, self.recorder)
        self._sender = RevisionSender(
            system, dependencies, self.placement, self._crashes, self.recorder
        )

    def start(self, creation: Sequence[Entry] = ()) -> None:
        """`creation` is the whole log of a new system, which saves reading it back."""
        self.system.search = self
        if self.system.feed.failure:
            self._crashes.quarantine()
        # Pushed under an earlier lease, which ended before the plan could be stored.
        if (final := self.system.feed.final) and not final.in_store:
            self.recorder.plan(final)
        if creation:
            self.meter.changed(creation)
            self._sender.create(creation)
        elif self.system.needs_plan:
            self.advance(None)

    def advance(self, entries: Sequence[Entry] | None) -> None:
        self.meter.changed(entries)
        self._sender.advance(entries)

    @property
    def sent_revision(self) -> int:
        return self._sender.sent

    def receive(self, report: Report) -> None:
        if isinstance(report, Planned):
            self._publish(report)
        elif isinstance(report, Started):
            self._sender.acknowledge(report.revision)
        elif isinstance(report, Saved):
            if self._checkpointer.receive(report):
                self._consider_moving()
        elif isinstance(report, Remembered):
            self._checkpointer.remember(report)
        elif isinstance(report, Failed):
            fields = {"system": self.system.name, "traceback": report.traceback}
            _log.error("search raised", extra=fields)
            self.on_evicted(f"it raised {report.reason}")

    def on_placed(self) -> None:
        if self.system.needs_plan:
            self._sender.resume()
        else:
            self.placement.leave()

    def on_left(self) -> None:
        self._sender.on_worker_left()
        self._checkpointer.on_worker_left()

    def save_and_move(self) -> None:
        if not self._checkpointer.ask_if_unsaved():
            self.on_evicted(None)

    def on_evicted(self, fault: str | None) -> None:
        self.placement.leave()
        if fault:
            self._crashes.record()
        if fault and self._crashes.failed:
            self._report_failure(fault)
            self._sender.resume_after(self._crashes.backoff_seconds)
            if self._sender.sent == self.system.head.revision:
                return
        self._sender.resume()

    async def hand_over(self) -> None:
        """Store all that the next holder of the lease needs to go on warm."""
        await self._checkpointer.save_now()
        self._sender.stop()
        self.placement.leave()
        await self.recorder.flush()

    def stop(self) -> None:
        self._sender.stop()
        self._checkpointer.stop()
        self.placement.leave()
        self.recorder.stop()
        if self.system.search is self:
            self.system.search = None
            self._on_stopped(self)

    def _publish(self, report: Planned) -> None:
        if not self._leases_hold():
            self.stop()
            return
        name, feed = self.system.name, self.system.feed
        plan = Plan(
            name, report.revision, report.stamp, 1, report.final, report.summary, report.forms
        )
        if feed.failure:
            feed.fail(None)
            self.recorder.touch()
        if feed.offer(plan):
            self.recorder.plan(plan)
        self._sender.acknowledge(report.revision)
        self.meter.planned(report)
        if report.final:
            self._crashes.reset()
            self._checkpointer.save_when_due()
            self.placement.on_final()

    def _report_failure(self, fault: str) -> None:
        name, revision = self.system.name, self._sender.sent
        message = f"the search of revision {revision} of {name} keeps failing: {fault}"
        _log.error("search failed", extra={"system": name, "revision": revision, "reason": fault})
        self.system.feed.fail(Failure(revision, message))
        self.recorder.touch()

    def _consider_moving(self) -> None:
        """With its population just saved, a search can go on from there on another worker."""
        if self.placement.should_move(at_rest=self._checkpointer.at_rest):
            self.on_evicted(None)
