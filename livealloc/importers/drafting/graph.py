"""From declarations to programs: each entry point, and all that it reaches."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

from livealloc.errors import TooLargeError
from livealloc.importers.architecture import OWN_PROGRAM, Declaration
from livealloc.importers.drafting.measured import journey_program
from livealloc.importers.drafting.pools import pooled, sound_pools
from livealloc.importers.traffic import Journey
from livealloc.model.spec import Document

# The label that marks a module as standing in for the unknown provider of an API.
STANDS_FOR = "stands_for_api"
# The one program of files that state neither an entry point nor a dependency.
ALL = "all"
MAX_MEMBERSHIPS = 500_000
# Of a program that is there only to hold an inner service's target: no user calls it.
INNER_WEIGHT = 0.001


def reached(starts: Iterable[str], links: Mapping[str, Iterable[str]]) -> set[str]:
    found = set[str]()
    for start in starts:
        _flood(start, links, found)
    return found


def _flood(start: str, links: Mapping[str, Iterable[str]], found: set[str]) -> None:
    waiting = [start]
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += links[name]


class Graph:
    def __init__(
        self, declared: Mapping[str, Declaration], stand_ins: Mapping[str, str] | None = None
    ) -> None:
        """`stand_ins` has the names that the stand-ins of APIs already go by."""
        self.modules = dict(declared)
        providers = defaultdict(list)
        for name, declaration in declared.items():
            for api in declaration.provides:
                providers[api].append(name)
        for api in sorted({api for each in declared.values() for api in each.consumes}):
            if api not in providers:
                name = (stand_ins or {}).get(api, api)
                name = f"api:{api}" if name in self.modules else name
                # Nobody here runs it, so nobody here can add a replica.
                fixed = {"max_replicas": 1}
                self.modules[name] = Declaration(name, figures=fixed, labels={STANDS_FOR: api})
                providers[api].append(name)
        self.needs = {
            name: sorted(
                needed
                for needed in each.needs.union(*(providers[api] for api in each.consumes))
                if needed != name and needed in self.modules
            )
            for name, each in self.modules.items()
        }
        self._has_soft_calls = any(each.impacts for each in declared.values())
        self._has_needs = any(self.needs.values())
        self._pools = sound_pools(self.modules, self.needs)
        # What reaches one module of a pool reaches all.
        for name, pool in self._pools.items():
            self.needs[name] = sorted({*self.needs[name], *pool} - {name})
        self.journeys = {
            name: self._completed(journey)
            for each in declared.values()
            for name, journey in each.journeys.items()
        }
        needed = {name for needs in self.needs.values() for name in needs}
        # No source joins these to any other.
        self.lone = {name for name, needs in self.needs.items() if not needs} - needed
        self._add_presumed()
        self._wake_needed()

    def _add_presumed(self) -> None:
        """A presumption gives way where another source has placed the module."""
        for name, each in self.modules.items():
            if presumed := {
                needed
                for needed in each.presumed & self.modules.keys()
                if self.modules[needed].entry is None and (each.entry or needed in self.lone)
            }:
                self.needs[name] = sorted(presumed.union(self.needs[name]))

    def _wake_needed(self) -> None:
        """An idle module counts like any other once a program has it."""
        idle = {name for name, each in self.modules.items() if each.idle}
        used = set[str]().union(*self.programs().values()) if idle else ()
        for name in idle:
            if name in used or self.modules[name].running:
                self.modules[name] = replace(self.modules[name], idle=False)

    def programs(self) -> dict[str, list[str]]:
        """Those that users start, and one for each other module that has a target."""
        inner = [name for name, keys in self.targets.items() if "weight" in keys]
        return self._outer_programs | {name: self.reach([name]) for name in inner}

    @cached_property
    def targets(self) -> dict[str, Document]:
        """For each program with an objective, the keys that it gets from that."""
        found: dict[str, Document] = {}
        for name, each in self.modules.items():
            if target := each.targets.get(OWN_PROGRAM):
                is_inner = not each.journeys and name not in self._outer_programs
                keys = {"target": target} | ({"weight": INNER_WEIGHT} if is_inner else {})
                found |= dict.fromkeys(each.journeys or [name], keys)
            found |= {program: {"target": x} for program, x in each.targets.items() if program}
        return found

    @cached_property
    def _outer_programs(self) -> dict[str, list[str]]:
        """The journeys, and a program for each entry point that they do not account for."""
        traced = {name: list(journey.impacts) for name, journey in self.journeys.items()}
        entries = [name for name in self._entries() if not self.modules[name].only_targets]
        if traced:
            seen = {name for members in traced.values() for name in members}
            entries = [
                name
                for name in entries
                if not (each := self.modules[name]).own
                and (each.entry or (each.entry is None and name not in seen))
            ]
        return dict(sorted(traced.items())) | self._programs_of(entries)

    def _programs_of(self, entries: list[str]) -> dict[str, list[str]]:
        """Each program is named after its entry point, which is its first module."""
        stated = self._has_needs or any(each.entry for each in self.modules.values())
        if len(entries) > 1 and not stated:
            # A program for each would be averaged, and claim that any one module is enough.
            return {ALL: self.reach(entries)}
        programs, size = {}, 0
        for entry in entries:
            programs[entry] = self.reach([entry])
            size += len(programs[entry])
            if size > MAX_MEMBERSHIPS:
                raise TooLargeError(
                    f"the entry points reach over {MAX_MEMBERSHIPS:,} modules in all:"
                    " import fewer files, or mark some with `entry: false`"
                )
        return programs

    def program(self, entry: str, members: list[str]) -> Document:
        stated = self.targets.get(entry, {})
        if entry in self.journeys:
            return stated | journey_program(self.journeys[entry])
        structure = self.structure(entry, members)
        return stated | {"modules": members} | ({"structure": structure} if structure else {})

    def structure(self, entry: str, members: Collection[str]) -> Document | None:
        """`members` in series, with a block for each soft call and pool. None with neither."""
        if not self._has_soft_calls or entry not in self.needs:
            return self._series(members, [])
        optional = set(members).difference(self.reach([entry], soft=False))
        calls, called, size = [], set[str](), 0
        for callee, impact in self._soft_calls(entry):
            parts = [name for name in self.reach([callee], soft=False) if name in optional]
            if (size := size + len(parts)) > MAX_MEMBERSHIPS:
                raise TooLargeError(
                    f"the soft calls of {entry} reach over {MAX_MEMBERSHIPS:,} modules in all"
                )
            if parts:
                called.update(parts)
                blocks = pooled(parts, self._pools)
                block = {"series": blocks} if len(blocks) > 1 else blocks[0]
                calls.append({"impact": float(f"{impact:.12g}"), "of": block})
        return self._series(set(members) - called, calls)

    def _series(self, names: Collection[str], calls: list[Document]) -> Document | None:
        if not calls and self._pools.keys().isdisjoint(names):
            return None
        return {"series": [*pooled(sorted(names), self._pools), *calls]}

    def _soft_calls(self, entry: str) -> Iterator[tuple[str, float]]:
        """Each callee with its impact on `entry`. Of the chains to its caller, the worst counts."""
        waiting, seen = [(-1.0, entry)], set()
        while waiting:
            matters, caller = heapq.heappop(waiting)
            if caller in seen:
                continue
            seen.add(caller)
            for callee in self.needs[caller]:
                impact = self._impact(caller, callee)
                heapq.heappush(waiting, (matters * impact, callee))
                if impact < 1 and self._leads(callee):
                    yield callee, abs(matters) * impact

    def _leads(self, name: str) -> bool:
        """A pool is one callee, and one entry point, under its first name."""
        return self._pools.get(name, [name])[0] == name

    def _completed(self, journey: Journey) -> Journey:
        """A need that was never seen called may only be untraced, so it matters like its caller."""
        impacts = {name: x for name, x in journey.impacts.items() if name in self.modules}
        waiting = list(impacts)
        for caller in waiting:
            for callee in self.needs[caller]:
                pool = self._pools.get(callee, [callee])
                if any(self.modules[name].own for name in pool):
                    continue
                # A pool's modules share its calls.
                impact = min(impacts[caller], 1) * self._impact(caller, callee) / len(pool)
                if (impact := float(f"{impact:.4g}")) > impacts.get(callee, -1):
                    impacts[callee] = impact
                    waiting.append(callee)
        return journey._replace(impacts=impacts)

    def _impact(self, caller: str, callee: str) -> float:
        return self.modules[caller].impacts.get(callee, 1)

    def reach(self, starts: Iterable[str], *, soft: bool = True) -> list[str]:
        """`starts` and all that they need, nearest first. Without `soft`, by hard calls alone."""
        found = [name for name in starts if name in self.needs]
        seen = set(found)
        for name in found:
            fresh = [
                needed
                for needed in self.needs[name]
                if needed not in seen and (soft or self._impact(name, needed) == 1)
            ]
            seen.update(fresh)
            found += fresh
        return found

    def _entries(self) -> list[str]:
        roots = self._roots()
        marked = {name for name, each in self.modules.items() if each.entry}
        usable = {name for name in roots if self.modules[name].entry is not False}
        return sorted({self._pools.get(name, [name])[0] for name in marked | usable or roots})

    def _roots(self) -> list[str]:
        """One module from each group, a cycle or a single one, that nothing outside it needs."""
        preference = {True: 0, None: 1, False: 2}
        candidates, seen = [], set[str]()
        for name in sorted(self.modules, key=lambda n: (preference[self.modules[n].entry], n)):
            if name not in seen:
                candidates.append(name)
                _flood(name, self.needs, seen)
        # No candidate reaches a later one, so only later ones can rule it out.
        roots, seen = [], set()
        for name in reversed(candidates):
            if name not in seen:
                roots.append(name)
                _flood(name, self.needs, seen)
        return roots


def unweighted(programs: Mapping[str, Document]) -> list[str]:
    """The programs that give no `weight`, where there are others to share the traffic with."""
    entries = [name for name, each in programs.items() if each.get("weight") != INNER_WEIGHT]
    return [name for name in entries if programs[name].get("weight") is None] if entries[1:] else []
