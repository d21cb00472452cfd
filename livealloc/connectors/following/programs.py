"""What each program achieved, and how the traffic is shared."""

from collections import defaultdict
from collections.abc import Mapping

from livealloc.connectors.following.edits import LITTLE, Edits, followed, rounded
from livealloc.connectors.following.evidence import (
    ADDS_UP,
    adds_up,
    counts_in,
    differs,
    observation,
)
from livealloc.connectors.following.flows import Flows
from livealloc.connectors.metrics.base import Tally
from livealloc.connectors.metrics.reading import Reading
from livealloc.importers.formats.traces.names import as_name, without_ids
from livealloc.importers.sync.change import setting
from livealloc.importers.sync.measured import FOLLOWED_OPINION, OPINION
from livealloc.importers.sync.sources import read_claims
from livealloc.model import Document

# A share that has moved by less than this of the whole is noise, however small it was.
_LEAST_MOVE = 0.005


def traced_services(model: Document) -> set[str]:
    """Those that a program may be an operation of: its name is `SERVICE OPERATION`."""
    names = {*model["modules"], *(d.name for c in read_claims(model).values() for d in c.values())}
    words = (program.split(" ") for program in model.get("programs") or ())
    return names & {" ".join(each[:end]) for each in words for end in range(1, len(each))}


def program_counts(edits: Edits, reading: Reading, flows: Flows) -> dict[str, Tally]:
    operations: dict[str, Tally] = defaultdict(Tally)
    for (service, span), tally in reading.operations.items():
        # As it is written, or as an import of traces names it.
        for name in {f"{service} {span}", as_name(f"{as_name(service)} {without_ids(span)}")}:
            operations[name] = operations[name].plus(tally)
    counts = {name: operations[name] for name in edits.programs if name in operations}
    entered: dict[str | None, list[str]] = defaultdict(list)
    for name in edits.programs:
        entered[_entry(name, flows)].append(name)
    for entry, programs in entered.items():
        # The graph cannot tell apart two programs that start at one service.
        for name in [entry] if entry in programs else programs if len(programs) == 1 else ():
            if entry and name:
                counts.setdefault(name, flows.received[entry])
    for name in edits.programs.keys() - counts.keys() if flows.received else ():
        edits.remark("no metric tells the requests of these programs from others: {}", name)
    return {name: tally for name, tally in counts.items() if tally.trials >= 1}


def _entry(program: str, flows: Flows) -> str | None:
    """The one module whose requests are the program's."""
    members = flows.members[program].keys() & flows.received.keys()
    if program in members:
        return program
    uncalled = [name for name in members if flows.callers[name].isdisjoint(members)]
    if len(uncalled) != 1:
        return None
    # Under a module that the metrics lack, it is only the first that they have.
    callers, missing = flows.callers[uncalled[0]], flows.members[program].keys() - members
    return None if program in missing and program not in callers else uncalled[0]


def follow_achieved(edits: Edits, counts: Mapping[str, Tally], window: str | float) -> None:
    for name, tally in counts.items():
        program = edits.programs[name]
        if adds_up(program):
            edits.remark(ADDS_UP, name)
        elif not edits.full and differs(counts_in(program.get("observed") or {}), tally):
            edits.make(
                "update evidence on program", name, [observation(tally, window, program=name)]
            )


def follow_shares(edits: Edits, counts: Mapping[str, Tally], flows: Flows) -> None:
    model = edits.model
    requests = {name: tally.trials for name, tally in counts.items()}
    of_functions = {
        name: sum(requests[program] for program in function.children)
        for name, function in model.functions.items()
        if requests.keys() >= set(function.children)
    }
    of_modules = {name: tally.trials for name, tally in flows.received.items()}
    layers = {"software": of_functions, "functions": requests, "programs": of_modules}
    for layer, traffic in layers.items():
        for name, parent in getattr(model, layer).items():
            opinions = model.document[layer][name].get("opinions") or {}
            # As two sources that agree, the same traffic would count twice.
            source = OPINION if OPINION in opinions else FOLLOWED_OPINION
            old = (opinions.get(source) or {}).get("weights") or {}
            seen = {child: traffic[child] for child in parent.children if traffic.get(child)}
            if weights := _reshared(old, seen):
                path = [layer, name, "opinions", source, "weights"]
                edits.make("update traffic in", name, [setting(path, weights)])
    if not model.functions:
        _follow_weights(edits, requests)


def _follow_weights(edits: Edits, requests: Mapping[str, float]) -> None:
    """Without functions, nothing holds opinions on programs, and each has a `weight`."""
    traced = {
        (name, journey.requests.trials)
        for claims in read_claims(edits.model.document).values()
        for declaration in claims.values()
        for name, journey in declaration.journeys.items()
    }
    ours = {}
    for name, count in requests.items():
        weight = edits.programs[name].get("weight")
        if (
            weight in (None, followed(edits.programs[name]).get("weight"))
            or (name, weight) in traced
        ):
            ours[name] = count
    for name in requests.keys() - ours.keys() if len(requests) > 1 else ():
        edits.remark("the weight of {} is set by hand, and stays", name)
    old = {name: edits.model.programs[name].weight for name in ours}
    ops = []
    for name, weight in _reshared(old, ours).items():
        ops.append(setting(["programs", name, "weight"], weight))
        ops.append(edits.remembering("programs", name, weight=weight))
    if ops:
        edits.make("update weights of", "the programs", ops)


def _reshared(old: Mapping[str, float], seen: Mapping[str, float]) -> dict[str, float]:
    """Those that were seen share by their traffic what they held, so that the others lose nothing.

    Empty if that changes little.
    """
    if len(seen) < 2:
        return {}
    held = [name for name in seen if old.get(name)]
    # Masses that sum to less than 1 would starve the children that they do not mention.
    scale = (sum(old[name] for name in held) or 100) / sum(seen[name] for name in held or seen)
    new = {name: rounded(scale * count) for name, count in seen.items()}
    least = _LEAST_MOVE * sum(new.values())
    if len(held) == len(seen) and all(
        abs(new[name] - old[name]) <= max(LITTLE * old[name], least) for name in seen
    ):
        return {}
    return {**old, **new}
