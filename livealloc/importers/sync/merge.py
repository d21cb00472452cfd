"""The change that brings a live model in step with what one source now declares.

It is a three-way merge. The model's `sources` say what all sources declared before; drafting
those, and drafting them again with this source's news, shows what the news changes. Only that is
carried into the live model, and only where nobody has changed the same thing by hand.
"""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from typing import Any

from livealloc.importers.architecture import (
    Architecture,
    Declaration,
    combined,
    with_zones_spelt_alike,
)
from livealloc.importers.drafting.draft import UNCLAIMED, draft_module
from livealloc.importers.drafting.graph import ALL, STANDS_FOR, unweighted
from livealloc.importers.drafting.parts import MISSION, MISSION_IS_ASSUMED, needs_mission
from livealloc.importers.drafting.zones import ZONE_RELIABILITY, draft_zones, named_zones
from livealloc.importers.figures import hours_of
from livealloc.importers.sync.change import Sync, setting
from livealloc.importers.sync.measured import add_evidence, as_stated, merge_journeys, unfollowed
from livealloc.importers.sync.sources import BY_HAND, graph_of, read_claims, twin_of, with_source
from livealloc.importers.sync.structures import alike, modules_in
from livealloc.importers.sync.targets import merge_targets, without_drafted_targets
from livealloc.importers.targets import with_targets
from livealloc.kinds.redundancy.standby import Standby
from livealloc.model.spec import Document

_UNIT_KEYS = ("reliability", "testing", "options")
# Each name under these is merged by itself.
_BY_NAME = ("uses", "labels", "risks")


def plan_sync(live: Document, architecture: Architecture, source: str) -> Sync:
    warnings: list[str] = []
    if architecture.objectives:
        claims = read_claims(live)
        names = [each.name for claimed in claims.values() for each in claimed.values()]
        is_alone = all([*(m.get("sources") or ())] == [source] for m in live["modules"].values())
        known = (None, []) if is_alone else (live, names)
        architecture, warnings = with_targets(architecture, *known)
    sync = _Merge(live, architecture, source).run()
    sync.warnings += warnings
    return sync


class _Merge:
    def __init__(self, live: Document, architecture: Architecture, source: str) -> None:
        self.live, self.source = live, source
        self.modules: Document = live["modules"]
        self.programs: Document = live.get("programs") or {}
        self.zones: Document = live.get("zones") or {}
        self.zone_count, self.mission = architecture.zone_count, architecture.mission
        # What the change writes of each module.
        self.written: list[Document] = []
        self.old_claims = read_claims(live)
        declared = with_zones_spelt_alike(architecture.declared, self.zones)
        self.claims = with_source(self.old_claims, source, declared, architecture.ignored)
        self.before = graph_of(self.old_claims, self.modules)
        self.after = graph_of(self.claims, self.modules)
        self.spellings = defaultdict(list)
        for claims in self.old_claims.values():
            for holder, declaration in claims.items():
                self.spellings[holder].append(declaration.name)
        self.programs = without_drafted_targets(self.programs, self.before, self._program_of)
        self.sync = Sync()
        self.links: list[Document] = []
        self.unlinks: list[Document] = []
        self.linked_by_hand: dict[str, list[str]] = defaultdict(list)

    def run(self) -> Sync:
        wanted = self.after.programs()
        leaving = [n for n in self.before.modules if n not in self.after.modules and self._ours(n)]
        if self.programs:
            self._merge_programs(wanted, set(leaving))
        stated = self.live.get("programs") or {}
        self.sync.ops += merge_targets(stated, self.before, self.after, self._program_of, self.sync)
        on_path = {name for members in wanted.values() for name in members}
        for name in self.after.modules:
            # Without programs every module counts, so one that is off the path must stay out.
            if name not in self.modules and (self.programs or name in on_path):
                module = draft_module(self.after.modules[name])[0]
                module |= {"sources": sources} if (sources := self._sources(name)) else {}
                self.sync.ops.append({"op": "add_module", "name": name, "module": module})
                self.sync.note("add module", name)
                self.written.append(module)
        gone = set(leaving)
        for name in self.before.modules | self.after.modules:
            if name in self.modules and name not in gone:
                self._merge_module(name)
        self._add_zones()
        self._set_mission()
        self._mark_weights(wanted)
        # What joins comes before what leaves, so that no program is emptied on the way.
        self.sync.ops += self.links + self.unlinks
        for name in leaving:
            self.sync.ops.append({"op": "remove_module", "name": name})
            self.sync.note("remove module", name)
        add_evidence(self.live, self.before, self.after, self.sync)
        unclaimed = self.claims[UNCLAIMED]
        if 0 < len(unclaimed) < len(self.old_claims.get(UNCLAIMED, {})):
            names = ", ".join(list(unclaimed)[:10])
            self.sync.warnings.append(f"imported earlier, and declared by no source yet: {names}")
        if twin := twin_of(self.source, self.claims, self.old_claims):
            self.sync.warnings.append(
                f"the source {self.source} is new, and {twin} declares the same modules, so none"
                f" would ever be removed. If these are the same files, give the source {twin}"
            )
        return self.sync

    def _add_zones(self) -> None:
        """Zones are shared by all sources, so none is ever changed or removed."""
        if not self.zones:
            added = list(draft_zones(self.written, self.zone_count))
        else:
            added = [zone for zone in named_zones(self.written) if zone not in self.zones]
            if self.zone_count not in (None, count := len(self.zones) + len(added)):
                self.sync.warnings.append(f"--zones is not applied: the system has its own {count}")
        for zone in added:
            self._set(["zones", zone], ZONE_RELIABILITY)
            self._set(["assumed", "zones", zone], ZONE_RELIABILITY)
            self.sync.note("add zone", zone)
        if added:
            assumed = f"is assumed to be {ZONE_RELIABILITY}"
            self.sync.warnings.append(f"the reliability of each new zone {assumed}")

    def _set_mission(self) -> None:
        mission, live = self.mission, self.live.get("mission")
        if not (mission or live) and needs_mission(self.written):
            mission = MISSION
            self._set(["assumed", "mission"], mission)
            self.sync.warnings.append(MISSION_IS_ASSUMED)
        if mission and hours_of(mission) != hours_of(live or 0):
            self._set(["mission"], mission)
            self.sync.note("set mission to", str(mission))
        if self.mission and (self.live.get("assumed") or {}).get("mission"):
            self._set(["assumed", "mission"], None)
            self.sync.note("confirm mission", str(mission))

    def _mark_weights(self, wanted: dict[str, list[str]]) -> None:
        """A second program makes a guess of their shares. A mark of `false` has confirmed them."""
        added, removed = (self.sync.summary.get(f"{how} program", []) for how in ("add", "remove"))
        if not added or (self.live.get("assumed") or {}).get("weights") is not None:
            return
        programs = {
            name: each for name, each in self.live["programs"].items() if name not in removed
        }
        if unweighted(programs | {name: self.after.program(name, wanted[name]) for name in added}):
            self._set(["assumed", "weights"], True)

    def _by_hand(self, name: str) -> Document:
        module = self.modules.get(name)
        if module is None:
            return {}
        if sources := module.get("sources"):
            return dict(sources.get(BY_HAND) or {})
        return {} if STANDS_FOR in (module.get("labels") or {}) else {"module": True}

    def _ours(self, name: str) -> bool:
        return name in self.modules and not self._by_hand(name).get("module")

    def _sources(self, name: str) -> Document:
        """The module's `sources` after the change. Other sources' records stay as they are."""
        sources = dict(self.modules.get(name, {}).get("sources") or {})
        sources.pop(BY_HAND, None)
        for source in (UNCLAIMED, self.source):
            claim = self.claims[source].get(name)
            if claim is None:
                sources.pop(source, None)
            elif source == self.source or claim is not self.old_claims[source][name]:
                sources[source] = claim.record()
        by_hand = self._by_hand(name)
        if programs := {*by_hand.get("programs", ()), *self.linked_by_hand[name]}:
            by_hand["programs"] = sorted(programs)
        return sources | {BY_HAND: by_hand} if sources and by_hand else sources

    @cached_property
    def _placed_by_hand(self) -> set[str]:
        """The modules that stand in a program, though no source has put them in any."""
        placed = set[str]().union(*map(self._members, self.programs.values()))
        return placed.difference(*self.before.programs().values())

    def _members(self, program: Document) -> set[str]:
        return set(program.get("modules") or ()) | modules_in(program.get("structure"), self.live)

    def _merge_module(self, name: str) -> None:
        module, patch = self.modules[name], {}
        if name in self.before.modules and name in self.after.modules:
            was, now = self.before.modules[name], self.after.modules[name]
            is_idle = now.idle and (was.idle or name not in self._placed_by_hand)
            if name in self.old_claims.get(UNCLAIMED, {}):
                # The first import may have had more files. What it learnt from them stays.
                now = combined([was, now])[name]
            if STANDS_FOR in was.labels and isinstance(module.get("replicas"), dict):
                # Earlier releases let a plan choose a stand-in's replicas.
                was, now = (_unfixed(each) for each in (was, now))
            old, new = (draft_module(each)[0] for each in (was, replace(now, idle=is_idle)))
            patch = _untuned_changes(as_stated(module), old, new)
            if kept := _overruled(_merged(as_stated(module), patch), old, new):
                self.sync.kept[name] = kept
            for key, reason in _clashes(module, patch).items():
                del patch[key]
                self.sync.warnings.append(f"the {key} of {name} is not updated: {reason}")
            self.written.append(patch)
        for key, value in patch.items():
            self._set(["modules", name, key], value)
            self.sync.note(f"update {key} of", name)
        sources = self._sources(name)
        if sources != (module.get("sources") or {}):
            self._set(["modules", name, "sources"], sources or None)
            imported = (module.get("sources") or {}).get(UNCLAIMED)
            is_as_imported = imported is not None and imported == sources.get(self.source)
            (self.sync.taken_over if is_as_imported else self.sync.redeclared).append(name)

    def _set(self, path: list[str], value: Any) -> None:
        self.sync.ops.append(setting(path, value))

    def _program_of(self, entry: str) -> str | None:
        """Renaming a module leaves its program with the old name."""
        return next((n for n in (entry, *self.spellings[entry]) if n in self.programs), None)

    def _merge_programs(self, wanted: dict[str, list[str]], leaving: set[str]) -> None:
        drafted = self.before.programs()
        served = {
            program
            for function in (self.live.get("functions") or {}).values()
            for program in function["programs"]
        }
        # Whoever removed a program does not want its modules presumed to be part of another.
        dropped = {n for entry in drafted if not self._program_of(entry) for n in drafted[entry]}
        live = self.live | {"programs": self.programs}
        self.unlinks += merge_journeys(live, self.before, self.after, self.sync)
        for entry in dict.fromkeys([*wanted, *drafted, *self.after.modules, *self.before.modules]):
            if (name := self._program_of(entry)) is None:
                # One that was drafted before and is missing now was removed on purpose.
                if (
                    entry in wanted
                    and entry not in drafted
                    and not self._yields_to_all(entry, drafted)
                ):
                    self._add_program(entry, wanted[entry], bool(served))
                continue
            if name in self.before.journeys or name in self.after.journeys:
                continue
            program = self.programs[name]
            members = self._members(program)
            if entry not in wanted and entry not in drafted and entry not in members:
                continue
            old = drafted.get(entry) or self.before.reach([entry])
            as_drafted = alike(program.get("structure"), self.before.structure(entry, members))
            untouched = (
                as_drafted
                and unfollowed(program).keys() - {"structure"} == {"modules"}
                and isinstance(program["modules"], list)
                and members == set(old)
                and name not in served
                and not any(name in self._by_hand(each).get("programs", ()) for each in members)
            )
            if entry in drafted and entry not in wanted and untouched:
                self.unlinks.append({"op": "patch", "patch": {"programs": {name: None}}})
                self.sync.note("remove program", name)
            elif entry in wanted or entry in self.after.modules or entry in self.before.modules:
                new = wanted.get(entry) or self.after.reach([entry])
                if entry in self.after.modules:
                    unwanted = (dropped & self.after.modules[entry].presumed).difference(old)
                    new = [each for each in new if each not in unwanted]
                linked = self._relink(name, members - leaving, old, new)
                if as_drafted:
                    self._restructure(name, entry, members, linked)
                elif not alike(*(g.structure(entry, linked) for g in (self.before, self.after))):
                    self.sync.warnings.append(
                        f"the soft calls of {name} are not updated: its structure is set by hand"
                    )

    def _yields_to_all(self, entry: str, drafted: dict[str, list[str]]) -> bool:
        """What is merely presumed says no more than `all` did, and less once that is edited."""
        module, program = self.after.modules.get(entry), self.programs.get(ALL)
        if not (module and module.presumed and program and ALL in drafted):
            return False
        if unfollowed(program).keys() == {"modules"} and self._members(program) == {*drafted[ALL]}:
            return False
        self.sync.warnings.append(
            f"the program {ALL} was changed by hand, so it stays in place of {entry}:"
            f" give it that name to have it kept in step"
        )
        return True

    def _restructure(self, program: str, entry: str, members: set[str], linked: set[str]) -> None:
        old, new = self.before.structure(entry, members), self.after.structure(entry, linked)
        if alike(old, new):
            return
        path = ["programs", program]
        if self.programs[program].get("modules") is None:
            self.unlinks.append(setting([*path, "modules"], sorted(linked)))
        self.unlinks.append(setting([*path, "structure"], new))
        self.sync.note("update structure of", program)

    def _add_program(self, name: str, members: list[str], has_functions: bool) -> None:
        self.links.append(setting(["programs", name], self.after.program(name, members)))
        self.sync.note("add program", name)
        if has_functions:
            self.sync.warnings.append(f"the program {name} counts only once a function lists it")

    def _relink(self, program: str, members: set[str], old: list[str], new: list[str]) -> set[str]:
        """Returns the members that the program is left with."""
        was, now, linked = set(old), set(new), set(members)
        shared = modules_in(self.programs[program].get("structure"), self.live, named_only=True)
        for name in new:
            if name not in was and name in members:
                self.linked_by_hand[name].append(program)
            elif name not in was:
                self.links.append({"op": "link", "program": program, "name": name})
                self.sync.note("link", f"{name} into {program}")
                linked.add(name)
        for name in old:
            kept = name in now or program in self._by_hand(name).get("programs", ())
            if name not in members or kept:
                continue
            if name in shared:
                self.sync.warnings.append(f"{name} stays in {program}: a named block holds it")
            else:
                self.unlinks.append({"op": "unlink", "program": program, "name": name})
                self.sync.note("unlink", f"{name} from {program}")
                linked.remove(name)
        return linked


def _clashes(live: Document, patch: Document) -> dict[str, str]:
    """The keys of `patch` that cannot stand beside what was set by hand, each with the reason."""
    merged, clashes = _merged(live, patch), {}
    unit, has_standby = merged.get("reliability"), Standby.asked_for(merged)
    if "failover" in merged and not (isinstance(unit, dict) and "mttr" in unit):
        clashes = dict.fromkeys((*_UNIT_KEYS, "failover"), "a failover needs mtbf and mttr")
    if has_standby and (merged.get("zones") or merged.get("common_cause")):
        clashes |= dict.fromkeys(
            ("standby", "zones", "common_cause"), "standby takes no zones or common_cause"
        )
    if has_standby and "options" not in merged and not needs_mission([merged]):
        clashes |= dict.fromkeys((*_UNIT_KEYS, "standby"), "standby needs a lifetime")
    if "zones" in merged and "options" in merged and merged.get("mix") is not False:
        clashes["zones"] = "its options need `mix: false`"
    if has_standby and merged.get("need") not in (None, 1):
        clashes["need"] = "with standby it is set by hand"
    return {key: reason for key, reason in clashes.items() if key in patch}


def _untuned_changes(live: Document, old: Document, new: Document) -> Document:
    """The keys that differ from `old` to `new`, where `live` still has the old value.

    None removes a key.
    """
    changes = {}
    unit_is_untuned = all(live.get(key) == old.get(key) for key in _UNIT_KEYS)
    for key in old | new:
        if key in _BY_NAME:
            now, was, wanted = (module.get(key) or {} for module in (live, old, new))
            inner = {k: wanted.get(k) for k in was | wanted if now.get(k) == was.get(k)}
            if (result := _merged(now, inner)) != now:
                changes[key] = result or None
        elif live.get(key) == old.get(key) != new.get(key) and (
            unit_is_untuned or key not in _UNIT_KEYS
        ):
            changes[key] = new.get(key)
    return changes


def _overruled(
    result: Document, old: Document, new: Document, by_name: tuple[str, ...] = _BY_NAME
) -> list[str]:
    """The keys that differ from `old` to `new`, where `result` does not have the new value."""
    keys = []
    for key in old | new:
        now, was, wanted = (module.get(key) for module in (result, old, new))
        if key in by_name:
            keys += [f"{key}.{name}" for name in _overruled(now or {}, was or {}, wanted or {}, ())]
        elif was != wanted != now:
            keys.append(key)
    return keys


def _unfixed(declaration: Declaration) -> Declaration:
    return replace(declaration, figures={}) if STANDS_FOR in declaration.labels else declaration


def _merged(base: Document, changes: Document) -> Document:
    return {key: value for key, value in (base | changes).items() if value is not None}
