"""The change that brings a live model in step with what one source now declares.

It is a three-way merge. The model's `sources` say what all sources declared before; drafting
those, and drafting them again with this source's news, shows what the news changes. Only that is
carried into the live model, and only where nobody has changed the same thing by hand.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from livealloc.importers.architecture import Architecture, combined
from livealloc.importers.drafting.draft import UNCLAIMED, draft_module
from livealloc.importers.drafting.graph import STANDS_FOR
from livealloc.importers.sync.sources import BY_HAND, graph_of, read_claims, with_source
from livealloc.model.spec import Document

_UNIT_KEYS = ("reliability", "testing", "options")


@dataclass(slots=True)
class Sync:
    ops: list[Document] = field(default_factory=list)
    # What happens, such as "add module", and the names that it happens to.
    summary: dict[str, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # Modules whose `sources` change, which alone has no effect on a plan.
    redeclared: list[str] = field(default_factory=list)

    def note(self, what: str, name: str) -> None:
        self.summary.setdefault(what, []).append(name)


def plan_sync(live: Document, architecture: Architecture, source: str) -> Sync:
    return _Merge(live, architecture, source).run()


class _Merge:
    def __init__(self, live: Document, architecture: Architecture, source: str) -> None:
        self.live, self.source = live, source
        self.modules: Document = live["modules"]
        self.programs: Document = live.get("programs") or {}
        self.old_claims = read_claims(live)
        self.claims = with_source(
            self.old_claims, source, architecture.declared, architecture.ignored
        )
        self.before = graph_of(self.old_claims, self.modules)
        self.after = graph_of(self.claims, self.modules)
        self.sync = Sync()
        self.links: list[Document] = []
        self.unlinks: list[Document] = []
        self.linked_by_hand: dict[str, list[str]] = defaultdict(list)

    def run(self) -> Sync:
        wanted = self.after.programs()
        leaving = [n for n in self.before.modules if n not in self.after.modules and self._ours(n)]
        if self.programs:
            self._merge_programs(wanted, set(leaving))
        on_path = {name for members in wanted.values() for name in members}
        for name in self.after.modules:
            # Without programs every module counts, so one that is off the path must stay out.
            if name not in self.modules and (self.programs or name in on_path):
                module = draft_module(self.after.modules[name])[0]
                module |= {"sources": sources} if (sources := self._sources(name)) else {}
                self.sync.ops.append({"op": "add_module", "name": name, "module": module})
                self.sync.note("add module", name)
        gone = set(leaving)
        for name in self.before.modules | self.after.modules:
            if name in self.modules and name not in gone:
                self._merge_module(name)
        # What joins comes before what leaves, so that no program is emptied on the way.
        self.sync.ops += self.links + self.unlinks
        for name in leaving:
            self.sync.ops.append({"op": "remove_module", "name": name})
            self.sync.note("remove module", name)
        unclaimed = self.claims[UNCLAIMED]
        if 0 < len(unclaimed) < len(self.old_claims.get(UNCLAIMED, {})):
            names = ", ".join(list(unclaimed)[:10])
            self.sync.warnings.append(f"imported earlier, and declared by no source yet: {names}")
        return self.sync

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
        for source in (
            BY_HAND,
            self.source,
            *([] if name in self.claims[UNCLAIMED] else [UNCLAIMED]),
        ):
            sources.pop(source, None)
        if name in self.claims[self.source]:
            sources[self.source] = self.claims[self.source][name].record()
        by_hand = self._by_hand(name)
        if programs := {*by_hand.get("programs", ()), *self.linked_by_hand[name]}:
            by_hand["programs"] = sorted(programs)
        return sources | {BY_HAND: by_hand} if sources and by_hand else sources

    def _merge_module(self, name: str) -> None:
        module, patch = self.modules[name], {}
        if name in self.before.modules and name in self.after.modules:
            old, new = (draft_module(graph.modules[name])[0] for graph in (self.before, self.after))
            if name in self.old_claims.get(UNCLAIMED, {}):
                # The first import may have had more files. What it learnt from them stays.
                both = combined([self.before.modules[name], self.after.modules[name]])
                new = draft_module(both[name])[0]
            patch = _untuned_changes(module, old, new)
        for key, value in patch.items():
            self._set(["modules", name, key], value)
            self.sync.note(f"update {key} of", name)
        sources = self._sources(name)
        if sources != (module.get("sources") or {}):
            self._set(["modules", name, "sources"], sources or None)
            self.sync.redeclared.append(name)

    def _set(self, path: list[str], value: Any) -> None:
        if value is not None:
            self.sync.ops.append({"op": "set", "path": path, "value": value})
            return
        for key in reversed(path):
            value = {key: value}
        self.sync.ops.append({"op": "patch", "patch": value})

    def _merge_programs(self, wanted: dict[str, list[str]], leaving: set[str]) -> None:
        drafted = self.before.programs()
        served = {
            program
            for function in (self.live.get("functions") or {}).values()
            for program in function["programs"]
        }
        spellings = defaultdict(list)
        for claims in self.old_claims.values():
            for holder, declaration in claims.items():
                spellings[holder].append(declaration.name)
        for entry in dict.fromkeys([*wanted, *drafted, *self.after.modules, *self.before.modules]):
            # Renaming a module leaves its program with the old name.
            name = next((n for n in (entry, *spellings[entry]) if n in self.programs), None)
            if name is None:
                # One that was drafted before and is missing now was removed on purpose.
                if entry in wanted and entry not in drafted:
                    self._add_program(entry, wanted[entry], bool(served))
                continue
            members = _members(self.programs[name])
            if entry not in wanted and entry not in drafted and entry not in members:
                continue
            old = drafted.get(entry) or self.before.reach([entry])
            untouched = (
                self.programs[name].keys() == {"modules"}
                and isinstance(self.programs[name]["modules"], list)
                and members == set(old)
                and name not in served
                and not any(name in self._by_hand(each).get("programs", ()) for each in members)
            )
            if entry in drafted and entry not in wanted and untouched:
                self.unlinks.append({"op": "patch", "patch": {"programs": {name: None}}})
                self.sync.note("remove program", name)
            elif entry in wanted or entry in self.after.modules or entry in self.before.modules:
                new = wanted.get(entry) or self.after.reach([entry])
                self._relink(name, members - leaving, old, new)

    def _add_program(self, name: str, members: list[str], has_functions: bool) -> None:
        self.links.append({"op": "set", "path": ["programs", name], "value": {"modules": members}})
        self.sync.note("add program", name)
        if has_functions:
            self.sync.warnings.append(f"the program {name} counts only once a function lists it")

    def _relink(self, program: str, members: set[str], old: list[str], new: list[str]) -> None:
        was, now = set(old), set(new)
        for name in new:
            if name not in was and name in members:
                self.linked_by_hand[name].append(program)
            elif name not in was:
                self.links.append({"op": "link", "program": program, "name": name})
                self.sync.note("link", f"{name} into {program}")
        for name in old:
            kept = name in now or program in self._by_hand(name).get("programs", ())
            if name in members and not kept:
                self.unlinks.append({"op": "unlink", "program": program, "name": name})
                self.sync.note("unlink", f"{name} from {program}")


def _members(program: Document) -> set[str]:
    found, waiting = set(program.get("modules") or ()), [program.get("structure")]
    while waiting:
        if isinstance(block := waiting.pop(), str):
            found.add(block)
        elif isinstance(block, dict | list):
            waiting += block.values() if isinstance(block, dict) else block
    return found


def _untuned_changes(live: Document, old: Document, new: Document) -> Document:
    """The keys that differ from `old` to `new`, where `live` still has the old value.

    None removes a key.
    """
    changes = {}
    unit_is_untuned = all(live.get(key) == old.get(key) for key in _UNIT_KEYS)
    for key in old | new:
        if key in ("uses", "labels"):
            now, was, wanted = (module.get(key) or {} for module in (live, old, new))
            inner = {k: wanted.get(k) for k in was | wanted if now.get(k) == was.get(k)}
            if (result := _merged(now, inner)) != now:
                changes[key] = result or None
        elif live.get(key) == old.get(key) != new.get(key) and (
            unit_is_untuned or key not in _UNIT_KEYS
        ):
            changes[key] = new.get(key)
    return changes


def _merged(base: Document, changes: Document) -> Document:
    return {key: value for key, value in (base | changes).items() if value is not None}
