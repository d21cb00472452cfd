"""Where requests enter an architecture, and what becomes of the modules that none reaches.

Each decision is written into the declarations. A sync drafts old declarations as they always were
drafted, and so can tell a change of these rules from work done by hand.
"""

import difflib
from collections.abc import Mapping, Sequence

from livealloc.display.text import some_of
from livealloc.errors import InvalidError
from livealloc.importers.architecture import UNREACHED, Architecture, Door
from livealloc.importers.drafting.graph import MAX_MEMBERSHIPS, Graph, reached

Needs = Mapping[str, Sequence[str]]


def choose_entries(architecture: Architecture, named: Sequence[str], is_one_system: bool) -> None:
    declared = architecture.declared
    _mark_named(named, architecture)
    for name, reason in architecture.sidelined.items():
        if name in declared:
            architecture.set_aside(declared[name], reason)
    needs = Graph(declared).needs
    doors = {
        name: door
        for name, door in architecture.doors.items()
        if name in declared and declared[name].entry is not False
    }
    # A catalog or a cluster that is read beside the doors keeps its own entry points.
    within = [n for n in declared if named or is_one_system or n in architecture.behind_doors]
    if doors and not named:
        _enter_by(doors, within, architecture, needs)
    if named or doors:
        presumed = set[str]().union(*(declared[name].presumed for name in doors))
        for name in set(within) - presumed:
            architecture.set_aside(declared[name], UNREACHED)
        return
    _unburden_sidelined(architecture, needs)
    if is_one_system:
        _join_lone(architecture)


def _mark_named(named: Sequence[str], architecture: Architecture) -> None:
    declared = architecture.declared
    for name in (meant for entry in named for meant in architecture.meant_by(entry)):
        if name not in declared:
            close = difflib.get_close_matches(name, declared, n=1)
            hint = f"did you mean {close[0]!r}?" if close else f"there are {some_of(declared)}"
            raise InvalidError(f"--entry: these files declare no module {name!r}; {hint}")
        declared[name].entry = True


def _enter_by(
    doors: dict[str, Door], within: list[str], architecture: Architecture, needs: Needs
) -> None:
    declared = architecture.declared
    entries = _outermost(doors, needs)
    working = [name for name in within if declared[name].entry is not False]
    neighbours = _neighbours(working, needs)
    # What the files join to an entry point, if only by a database that both use.
    placed = reached((name for name in entries if neighbours[name]), neighbours)
    presumed = architecture.uncalled.intersection(working) - reached(entries, needs)
    if _lacks_routes(entries, doors, needs) or 2 * len(placed) < len(working):
        # The files say too little of who calls whom for their silence to mean anything.
        entries = entries[:1]
        presumed |= set(working) - reached(entries, neighbours)
        presumed |= reached(doors, needs) - reached(entries, needs)
    if any(each.journeys for each in declared.values()):
        presumed = set()
    for name in entries:
        declared[name].entry = True
    _presume(entries, {name for name in presumed if declared[name].entry is None}, architecture)
    ways = some_of(f"{name} ({doors[name].origin})" for name in entries)
    architecture.decisions.insert(0, f"Requests enter at {ways}.")


def _lacks_routes(entries: list[str], doors: dict[str, Door], needs: Needs) -> bool:
    """The likeliest needs nothing, or is a gateway that needs only what those beside it do."""
    first, *others = entries
    is_among_peers = doors[first].is_gateway and len(others) > 1
    return set(needs[first]) <= reached(others if is_among_peers else (), needs)


def _outermost(doors: dict[str, Door], needs: Needs) -> list[str]:
    """The doors that users take, likeliest first. The others are left open for developers."""
    if any(door.is_fixed for door in doors.values()):
        doors = {name: door for name, door in doors.items() if door.is_fixed}
    if any(door.is_on_the_web for door in doors.values()):
        doors = {name: door for name, door in doors.items() if not door.is_local}
    behind = {name: reached([name], needs) for name in doors}

    def likelihood(name: str) -> tuple[bool, ...]:
        door = doors[name]
        return door.is_on_the_web, door.is_front, bool(needs[name]), door.is_usual

    ranked = sorted(doors, key=likelihood, reverse=True)
    inner = set()
    for place, name in enumerate(ranked):
        # Of doors that need each other, the likelier stays.
        inner |= {n for n in ranked[:place] if n in behind[name] and name not in behind[n]}
        inner |= behind[name].intersection(ranked[place + 1 :])
    return [name for name in ranked if doors[name].is_on_the_web or name not in inner]


def _neighbours(names: Sequence[str], needs: Needs) -> dict[str, list[str]]:
    neighbours: dict[str, list[str]] = {name: [] for name in names}
    for name in names:
        for needed in filter(neighbours.__contains__, needs[name]):
            neighbours[name].append(needed)
            neighbours[needed].append(name)
    return neighbours


def _unburden_sidelined(architecture: Architecture, needs: Needs) -> None:
    """A test runner that waits for `web` must not keep `web` from being an entry point."""
    declared = architecture.declared
    aside = {name for name in architecture.sidelined if name in architecture.remarks}
    used = reached(declared.keys() - aside, needs)
    for name in aside - used:
        declared[name].needs, declared[name].because, declared[name].impacts = set(), {}, {}


def _join_lone(architecture: Architecture) -> None:
    """As programs of their own they would be averaged in, as if any one of them were enough."""
    declared, graph = architecture.declared, Graph(architecture.declared)
    if graph.journeys or not any(graph.needs.values()):
        return
    lone = {name for name in graph.lone if declared[name].entry is None}
    entries = [name for name in graph.programs() if name not in graph.lone]
    if len(unmarked := [name for name in entries if not declared[name].entry]) > 1:
        architecture.decisions.append(
            f"Nothing needs these, so each is taken as an entry point: {some_of(unmarked)}."
        )
    _presume(entries, lone, architecture)


def _presume(entries: Sequence[str], names: set[str], architecture: Architecture) -> None:
    if 0 < len(entries) * len(names) <= MAX_MEMBERSHIPS // 2:
        for entry in entries:
            architecture.declared[entry].presumed = set(names)
        architecture.decisions.append(
            f"The files do not say what calls these, so every request at {some_of(entries, 3)} is"
            f" taken to need them: {some_of(sorted(names))}. The setting `entry: false` frees one."
        )
