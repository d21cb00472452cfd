"""A search as a worker runs it: a slice at a time, deciding after each what is worth pushing."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import orjson

from livealloc.admission import admit
from livealloc.allocation.difference import difference, moved_modules
from livealloc.allocation.layout import plan_in
from livealloc.model import Model, apply_change
from livealloc.model.effects import RENAMING, start_in
from livealloc.service.fairness import UNKNOWN_CLIENT
from livealloc.service.measurements import measurements_of
from livealloc.service.planning.messages import (
    Planned,
    Report,
    Revise,
    Saved,
    SolveWhatIf,
    Started,
    WhatIfSolved,
)
from livealloc.service.planning.worker.encoding import encode_forms, to_json
from livealloc.service.program_figures import program_figures
from livealloc.service.systems.replay import follow_renames, rebuild
from livealloc.solver import Solver

# The wait between pushes starts here, and grows with the search's age up to the longest.
_SHORTEST_GAP, _LONGEST_GAP, _GAP_SHARE_OF_AGE = 0.003, 0.25, 0.15
# Encoding may take about a fifth of a search's time.
_GAP_IN_ENCODINGS = 4
_FEW_MODULES = 10
# Past this many modules over all its plans, a front is tens of megabytes: only its points are sent.
MOST_FRONT_MODULES = 500_000


def _restored(state: bytes | None) -> Solver:
    try:
        return Solver.restore(state) if state else Solver()
    except ValueError:
        return Solver()


class Allowance(NamedTuple):
    """The longest search, and a clock that stands still while the worker is paused."""

    most_seconds: float
    clock: Callable[[], float]


class Slot:
    """What the scheduler sees of a search."""

    model: Model

    def __init__(self, number: int, solver: Solver, allowance: Allowance) -> None:
        self.number, self.solver = number, solver
        self.runnable = True
        self.client = UNKNOWN_CLIENT
        self._most_seconds, self._clock = allowance
        self._limit = self._spent = 0.0

    def run_slice(self) -> Iterator[Report]:
        raise NotImplementedError

    def _load(self, revision: int, renames: Mapping[str, str], effect: bytes = b"") -> None:
        """`effect` is the last change's. It may undo a rename that no search has seen."""
        started, renamed = self._clock(), effect.startswith(RENAMING)
        self.solver.load(self.model, revision, renames, start_in(effect), renamed=renamed)
        self._limit = min(self.model.search.time_limit or self._most_seconds, self._most_seconds)
        self._spent = self._clock() - started

    def _step(self) -> bool:
        # Only its own slices count, so a plan is no worse for having had busy neighbours.
        started = self._clock()
        improved = self.solver.step()
        self._spent += self._clock() - started
        return improved

    @property
    def _done(self) -> bool:
        return self.solver.finished or self._spent >= self._limit

    def _front_plans(self, allocation: dict[str, Any]) -> list[dict[str, Any]] | None:
        size = len(allocation["front"]) * len(self.model.modules)
        return self.solver.front_plans("columns") if 0 < size <= MOST_FRONT_MODULES else None


class LiveSlot(Slot):
    """A system's own search, which follows it from revision to revision."""

    def __init__(self, command: Revise, allowance: Allowance) -> None:
        super().__init__(command.slot, _restored(command.state), allowance)
        # The solver is at `_current`; `model` may already be at `_next`.
        self._current = command._replace(model=None, effects=[], state=None)
        self._next: Revise | None = None
        # What `model` has yet to take in. That waits for the slot's turn, as it can take long.
        self._snapshot: bytes | None = None
        self._effects: list[bytes] = []
        self._searching = self._unpushed = self._heard = False
        self._owed_since = self._push_at = self._clock()
        self._hold = 0.0
        self.shared = command.shared
        # When its population was last sent ahead.
        self.remembered = 0.0

    def revise(self, command: Revise, previewed: Model | None) -> None:
        """`previewed` is the command's model, if that has been read already."""
        if not self.runnable:
            self._owed_since = self._clock()
        if previewed:
            self.model, self._snapshot, self._effects = previewed, None, []
        elif command.model is not None:
            self._snapshot, self._effects = command.model, []
        self._effects += command.effects
        earlier = self._next.renames if self._next else {}
        renames = follow_renames(earlier, command.renames)
        self._next = command._replace(model=None, effects=[], state=None, renames=renames)
        self.client, self.shared, self.runnable = command.client, command.shared, True

    def latest_model(self) -> Model:
        present = self.model if self._snapshot is None else None
        self.model = rebuild(present, self._snapshot, self._effects)
        self._snapshot, self._effects = None, []
        return self.model

    def save(self, *, asked: bool = True) -> Saved:
        return Saved(self.number, self._current.revision, self.solver.save(), asked)

    def run_slice(self) -> Iterator[Report]:
        if self._next and (not self._searching or self._spent >= self._hold or self._done):
            # A stream of changes may never let a search finish. Closing an overtaken revision
            # at half time gives a final within the limit, and never cuts the last search short.
            if self._searching and self._clock() - self._owed_since >= self._limit / 2:
                yield from self._conclude()
            self._take_up(self._next)
        self._unpushed |= self._step()
        if self._done and not self._next:
            # A final plan's reasons and whole front take a while. The plan need not wait for them.
            quick = len(self.model.modules) <= _FEW_MODULES and len(self.model.objectives) == 1
            if self._unpushed and not quick:
                yield self._push(final=False)
            yield from self._conclude()
            self.solver.close()
            self._searching = self.runnable = False
        elif self._unpushed and self._clock() >= self._push_at:
            yield self._push(final=False)
        elif not self._heard:
            yield Started(self.number, self._current.revision)
        self._heard = True

    def _conclude(self) -> Iterator[Report]:
        yield self._push(final=True)
        # The next plan is to stay near this one, also if another worker has to make it.
        if self.model.stability:
            yield self.save(asked=False)

    def _take_up(self, command: Revise) -> None:
        self._current, self._next = command, None
        self.latest_model()
        self._load(command.revision, command.renames, command.own_effect)
        # Under a stream, search for as long as loading took, so that plans still get better.
        self._hold = min(2 * self._spent, self._limit / 4)
        self._searching, self._unpushed, self._heard = True, False, False
        self._push_at = 0.0

    def _push(self, *, final: bool) -> Planned:
        started, command = self._clock(), self._current
        allocation = self.solver.allocation(final, self._spent, "columns", ended=self._done)
        plans = self._front_plans(allocation) if final else None
        wanted = command.wanted.final if final else command.wanted.early
        forms = encode_forms(allocation, plans, wanted)
        now = self._clock()
        gap = min(max(_SHORTEST_GAP, self._spent * _GAP_SHARE_OF_AGE), _LONGEST_GAP)
        self._push_at = now + max(gap, _GAP_IN_ENCODINGS * (now - started))
        self._unpushed = False
        if final:
            self._owed_since = now
        summary = _summary(allocation) | program_figures(
            self.solver.search.problem.model, allocation
        )
        if final:
            summary |= measurements_of(self.solver.search.problem.model, allocation)
        summary, search = orjson.loads(to_json([summary, allocation["search"]]))
        place = self.number, command.revision, command.stamp
        return Planned(*place, final, summary, search, forms)


_OF_A_MISSION = ("failure_rate", "mission", "rate_unit", "lifetime_targets")


def _summary(allocation: dict[str, Any]) -> dict[str, Any]:
    return {
        "status": allocation["status"],
        **{name: allocation["plan"][name] for name in ("reliability", "unreliability", "uses")},
        **{name: allocation["plan"][name] for name in _OF_A_MISSION if name in allocation["plan"]},
        **{name: allocation[name] for name in ("target", "budgets") if allocation.get(name)},
    }


class WhatIfSlot(Slot):
    """A what-if: a copy of a search, run once to its end."""

    def __init__(self, command: SolveWhatIf, base: LiveSlot | None, allowance: Allowance) -> None:
        """Raises what a change with these ops would be refused with."""
        present = base.latest_model() if base else rebuild(None, command.model, command.earlier)
        changed = apply_change(present, orjson.loads(command.ops), limits=command.limits)
        admit(changed.model, present)
        solver = base.solver.fork() if base else _restored(command.state)
        super().__init__(command.slot, solver, allowance)
        self.model, self._command = changed.model, command
        # As the revision that the change would make, so that its search draws the same numbers.
        self._load(command.revision + 1, follow_renames(command.renames, changed.renames))

    def run_slice(self) -> Iterator[Report]:
        self._step()
        if not self._done:
            return
        layout, front_plans = self._command.view
        allocation = self.solver.allocation(True, self._spent, "columns")
        allocation |= {"revision": self._command.revision, "start": self.solver.choices()}
        if front_plans and (plans := self._front_plans(allocation)):
            allocation["front"] = [plan_in(layout, plan) for plan in plans]
        before = orjson.loads(self._command.current_plan)
        before["plan"] = plan_in("rows", before["plan"])
        after = allocation | {"plan": plan_in("rows", allocation["plan"])}
        allocation = after if layout == "rows" else allocation
        allocation["difference"] = changed = difference(before, after)
        changed["moved"] = moved_modules(changed["modules"], self.model)
        self.solver.close()
        self.runnable = False
        yield WhatIfSolved(self.number, to_json(allocation))
