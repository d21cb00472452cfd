"""Which module each service in the metrics is."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

from livealloc.connectors.following.edits import followed
from livealloc.connectors.metrics.base import Service
from livealloc.importers.architecture import folded
from livealloc.importers.sync.sources import read_claims
from livealloc.model import Document

NAME_LABEL = "follow_as"


@dataclass(slots=True)
class Matches:
    module_of: dict[Service, str] = field(default_factory=dict)
    # What each module is called in the metrics.
    known_as: dict[str, Service] = field(default_factory=dict)
    # Services that share a module's name across namespaces.
    ambiguous: set[Service] = field(default_factory=set)


def match(
    model: Document,
    services: Collection[Service],
    key: str,
    addresses: Mapping[Service, Collection[Service]],
) -> Matches:
    """`key` is where `followed` keeps an earlier match. A module that is named after an address
    gets all the workloads behind it that have no module of their own."""
    matches, spellings = Matches(), _spellings(model, key)
    behind: dict[Service, list[Service]] = defaultdict(list)
    for service in services:
        for address in addresses.get(service, ()):
            behind[address].append(service)
    for candidates in ({service: [service] for service in services}, behind):
        index: dict[str, list[Service]] = defaultdict(list)
        for candidate in candidates:
            for spelling in {folded(str(candidate)), folded(candidate.name)}:
                index[spelling].append(candidate)
        for _, name, spelling in spellings:
            if name in matches.known_as:
                continue
            free = {
                candidate: unmatched
                for candidate in _meant(spelling, index)
                if (unmatched := [s for s in candidates[candidate] if s not in matches.module_of])
            }
            if len(free) == 1:
                ((matches.known_as[name], unmatched),) = free.items()
                matches.module_of |= dict.fromkeys(unmatched, name)
            else:
                matches.ambiguous.update(*free.values())
    matches.ambiguous -= matches.module_of.keys()
    return matches


def _meant(spelling: str, index: Mapping[str, list[Service]]) -> list[Service]:
    found = index.get(folded(spelling), [])
    # Traces have no namespaces.
    found = found or [
        s for s in index.get(folded(spelling.partition("/")[2]), []) if not s.namespace
    ]
    return [service for service in found if str(service) == spelling] or found


def _spellings(model: Document, key: str) -> list[tuple[int, str, str]]:
    """Each module with what it may be called, the surest first."""
    claims = read_claims(model).values()

    def of(name: str, module: Document) -> Iterator[tuple[int, str]]:
        if label := (module.get("labels") or {}).get(NAME_LABEL, "").strip():
            yield 0, label
        elif earlier := followed(module).get(key):
            # Only this, so that a gap in its series does not let a namesake take its place.
            yield 1, earlier
        else:
            if "/" in (service := followed(module).get("service") or ""):
                yield 2, service
            declared = [each[name] for each in claims if name in each]
            workloads = [each.workload for each in declared if each.workload.get("namespace")]
            yield from ((2, f"{each['namespace']}/{each['name']}") for each in workloads)
            if not workloads:
                # A source's name for it differs after a rename.
                for text in dict.fromkeys([*(each.name for each in declared), name]):
                    yield 3 if "/" in text else 4, text

    found = [
        (rank, n, text) for n, module in model["modules"].items() for rank, text in of(n, module)
    ]
    return sorted(found, key=lambda each: each[0])
