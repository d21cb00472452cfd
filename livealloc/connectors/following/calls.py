"""New services and calls. Each is acted on once, so what is then undone by hand stays undone."""

from collections import defaultdict
from contextlib import suppress

from livealloc.connectors.following.edits import Edits, followed
from livealloc.connectors.following.impacts import WHOLE, holders, impacts_in
from livealloc.connectors.following.matching import Matches
from livealloc.connectors.metrics.base import Service
from livealloc.connectors.metrics.reading import Reading
from livealloc.importers.architecture import Declaration, module_name
from livealloc.importers.drafting.draft import draft_module
from livealloc.importers.sync.change import setting
from livealloc.importers.sync.sources import graph_of, read_claims
from livealloc.model import Document

# First in the alphabet, so that any file that declares the module later has the last word.
SOURCE = "(follow)"


def follow_calls(edits: Edits, reading: Reading, matches: Matches) -> None:
    """Adds the new modules to `matches` too."""
    _Calls(edits, reading, matches).run()


class _Calls:
    def __init__(self, edits: Edits, reading: Reading, matches: Matches) -> None:
        self.edits, self.reading, self.matches = edits, reading, matches
        self.module_of, model = matches.module_of, edits.model.document
        # Whether the caller waits, for each caller and callee.
        self.waits: dict[Service, dict[Service, bool]] = defaultdict(dict)
        for caller, callee, queued in sorted(
            call for call in reading.traffic.recent & reading.traffic.calls.keys() if all(call[:2])
        ):
            assert caller and callee
            self.waits[caller][callee] = self.waits[caller].get(callee, False) or not queued
        self.declared = graph_of(read_claims(model), edits.modules).needs
        self.before = {name: impacts_in(each, model) for name, each in holders(model).items()}
        records = [followed(module) for module in edits.modules.values()]
        self.met = {
            n for each in records for key in ("calls", "callers") for n in each.get(key) or ()
        }
        self.placed = set[str]().union(*self.before.values())

    def run(self) -> None:
        self._add_entry_points()
        reached = [service for service in self.waits if service in self.module_of]
        new: list[tuple[str, Service, bool]] = []
        for service in reached:
            caller = self.module_of[service]
            seen = set(followed(self.edits.modules[caller]).get("calls") or ())
            for callee, waits in self.waits.get(service, {}).items():
                if str(callee) in seen or self.edits.skips(caller, "calls"):
                    continue
                if self._is_new(callee) and self._add(callee, self._place(caller, callee, waits)):
                    reached.append(callee)
                if callee in self.module_of:
                    new.append((caller, callee, waits))
        self._link(new)
        self._remember()

    def _is_new(self, service: Service) -> bool:
        known = service in self.module_of or service in self.matches.ambiguous
        return not known and str(service) not in self.met

    def _add_entry_points(self) -> None:
        """Only where programs are named after them. What calls an entry point is a client."""
        programs, model = self.edits.programs.keys(), self.edits.model
        if not programs or not programs <= model.modules.keys() or model.functions:
            return
        asked = {call.callee for call in self.reading.traffic.recent if call.caller is None}
        for service, callees in self.waits.items():
            inside = {self.module_of[callee] for callee in callees if callee in self.module_of}
            inside = {name for name in inside if not self.edits.skips(name, "calls")}
            is_entry = service in asked and inside and inside.isdisjoint(programs)
            if is_entry and self._is_new(service) and (name := self._add(service, {})):
                program = setting(["programs", name], {"modules": [name]})
                self.edits.make("add program", name, [program])

    def _place(self, caller: str, callee: Service, waits: bool) -> Document:
        """Beside a workload that answers at the same address, or else wherever its caller is."""
        addresses = self.reading.traffic.addresses
        twins = sorted(
            name
            for service, name in self.module_of.items()
            if not addresses.get(service, set()).isdisjoint(addresses.get(callee, ()))
        )
        anchor = twins[0] if twins else caller
        stands = anchor in self.placed
        return {"parallel_with" if twins else "series_with": anchor} if stands and waits else {}

    def _add(self, service: Service, place: Document) -> str | None:
        model, name = self.edits.model.document, None
        for text in (str(service), service.name):
            with suppress(ValueError):
                taken = module_name(text) in model["modules"] or text in (model.get("blocks") or ())
                name = name if taken else module_name(text)
        if name is None or self.edits.full:
            return None
        declaration = Declaration(name, entry=False, running=True)
        if (workload := self.reading.workloads.get(service)) and workload.replicas:
            declaration.figures["replicas"] = workload.replicas
        module = draft_module(declaration)[0] | {"sources": {SOURCE: declaration.record()}}
        ops = [{"op": "add_module", "name": name, "module": module, **place}]
        if not place and not self.edits.programs:
            # It would count in full, though nothing that counts waits for it.
            ops.append(_in_series(WHOLE, model, [_block(name, 0)]))
        if not self.edits.make("add module", name, ops):
            return None
        self.edits.remark("the reliability and cost of {} are assumed", name)
        self.module_of[service], self.matches.known_as[name] = name, service
        if place:
            self.placed.add(name)
        return name

    def _link(self, new: list[tuple[str, Service, bool]]) -> None:
        new = [
            each for each in new if self.module_of[each[1]] not in self.declared.get(each[0], ())
        ]
        # Metrics do not say which kind of request makes a call. One program that has it will do.
        unexplained = [
            (caller, callee, waits)
            for caller, callee, waits in new
            if not any(caller in p and self.module_of[callee] in p for p in self.before.values())
        ]
        for program in list(holders(self.edits.model.document)) if new else ():
            model = self.edits.model.document
            holder = holders(model)[program]
            there, joining = impacts_in(holder, model), dict[str, float]()
            calls = new if program in model["modules"] else unexplained
            waiting = [(callee, there[by] * waits) for by, callee, waits in calls if by in there]
            for service, impact in waiting:
                name = self.module_of.get(service)
                if name is not None and name not in there and impact > joining.get(name, -1):
                    joining[name] = impact
                    waiting += ((on, impact * w) for on, w in self.waits.get(service, {}).items())
            if not joining:
                continue
            ops = [{"op": "link", "program": program, "name": name} for name in joining if program]
            if not program or min(joining.values()) < 1:
                owner = {"structure": holder.get("structure"), "modules": there}
                ops.append(_in_series(program, owner, [_block(*each) for each in joining.items()]))
            self.edits.make("link", f"{', '.join(joining)} into {program or 'the structure'}", ops)

    def _remember(self) -> None:
        seen: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        for service, callees in self.waits.items():
            caller = self.module_of.get(service)
            for callee in callees if caller and not self.edits.skips(caller, "calls") else ():
                if caller and callee in self.module_of:
                    seen[caller]["calls"].add(str(callee))
                    seen[self.module_of[callee]]["callers"].add(str(service))
        for name, news in seen.items():
            record = followed(self.edits.modules[name])
            old = {key: set(record.get(key) or ()) for key in news}
            if grown := {k: sorted(old[k] | news[k]) for k in news if not news[k] <= old[k]}:
                self.edits.make("", name, [self.edits.remembering("modules", name, **grown)])


def _block(name: str, impact: float) -> Document | str:
    return name if impact == 1 else {"impact": float(f"{impact:.12g}"), "of": name}


def _in_series(program: str, holder: Document, blocks: list[Document | str]) -> Document:
    old = holder.get("structure") or {"series": list(holder["modules"])}
    parts = old["series"] if isinstance(old, dict) and old.keys() == {"series"} else [old]
    path = ["programs", program, "structure"] if program else ["structure"]
    return setting(path, {"series": [*parts, *blocks]})
