"""Reads traces, declares what they show, and says what was done to them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryFile

from livealloc.display.figures import counted
from livealloc.display.text import some_of
from livealloc.errors import InvalidError
from livealloc.importers.architecture import Architecture, Declaration
from livealloc.importers.base import Options
from livealloc.importers.formats.traces.attempts import attempts_in
from livealloc.importers.formats.traces.blame import Blame
from livealloc.importers.formats.traces.callees import OTHER_HOSTS, Callees
from livealloc.importers.formats.traces.corpus import LARGEST_TRACE, Corpus
from livealloc.importers.formats.traces.habits import Habits, Rate
from livealloc.importers.formats.traces.names import OTHER, as_name, frequent_operations
from livealloc.importers.traffic import Journey, Tally

_SERVICE_KEYS = "service.name in OTLP, serviceName in Jaeger and Zipkin"
# The spans from which linking them takes long enough to be announced.
_MANY_SPANS = 100_000
_FEW_REQUESTS = 100


def read_traces(paths: Sequence[Path], options: Options, architecture: Architecture) -> None:
    tell, warnings = options.progress or (lambda _: None), architecture.warnings
    try:
        with TemporaryFile() as span_file, TemporaryFile() as tree_file:
            corpus = Corpus(span_file, tree_file)
            found = {path: corpus.read(path, options, warnings.append) for path in paths}
            warnings += _lacks(found)
            if (spans := sum(each["spans"] for each in found.values())) > _MANY_SPANS:
                tell(f"Joining {spans:,} spans into traces.")
            corpus.link()
            callees = Callees(corpus.services, corpus.answers, architecture)
            habits, blame = _learn(corpus, callees)
    except OSError as error:
        remedy = "set TMPDIR to a folder with more room"
        raise InvalidError(f"cannot keep the spans on disk: {error.strerror}; {remedy}") from None
    warnings += _doubts(corpus, callees, habits, blame)
    if not blame.programs:
        raise InvalidError(f"these traces hold no request: {warnings[-1]}", str(paths[0]))
    for declaration in _declarations(habits, blame, f"{corpus.seconds}s"):
        architecture.add(declaration)
        architecture.remarks.setdefault(declaration.name, "is seen only in fragments of traces")
    for note in _findings(corpus, blame):
        architecture.notes.append(note)
        tell(note)


def _learn(corpus: Corpus, callees: Callees) -> tuple[Habits, Blame]:
    """Twice through, since who is to blame depends on which calls prove optional."""
    habits = Habits()
    for tree, _, count in corpus.trees():
        habits.watch(attempts_in(tree, callees), count)
    blame, frequent = Blame(habits), frequent_operations(corpus.requests)
    for tree, is_request, count in corpus.trees():
        first, service, operation = attempts_in(tree, callees), tree[0].service, tree[0].operation
        if is_request and (service, operation) not in frequent:
            operation = OTHER
            corpus.met["gathered"] += count
        name = as_name(f"{service} {operation or '(unnamed)'}")
        blame.add(first, (first.module, name) if is_request else None, count)
    return habits, blame


def _declarations(habits: Habits, blame: Blame, window: str) -> Iterator[Declaration]:
    def tally(rate: Rate) -> Tally:
        return Tally(rate.trials, rate.failures, window)

    declared = {name: Declaration(name, own=tally(own.rate)) for name, own in blame.own.items()}
    for (caller, callee), edge in habits.edges.items():
        passing = edge.waited_for * habits.passing(caller, None, callee)
        how = [counted(edge.attempts.trials, "traced call"), f"{edge.attempts.failures:,} failed"]
        how += [f"tried up to {edge.most_attempts} times"] * (edge.most_attempts > 1)
        how += ["optional" if edge.waited_for else "not waited for"] * (passing == 0)
        declared[caller].needs.add(callee)
        declared[caller].because[callee] = ", ".join(how)
        # For a program that starts at an inner service, and so has no traces of its own.
        retrying = 1 if blame.own[callee].come_in_outages else edge.outlasting
        made = edge.first_attempts / (
            blame.own[caller].first.trials + blame.own[caller].again.trials
        )
        if (impact := float(f"{passing * retrying * min(made, 1):.3g}")) < 1:
            declared[caller].impacts[callee] = impact
    for (module, name), program in sorted(blame.programs.items()):
        impacts = {
            each: program.impact(each, blame.own[each]) for each in sorted(program.exposures)
        }
        declared[module].journeys[name] = Journey(tally(program.requests), impacts)
    return (declared[name] for name in sorted(declared))


def _lacks(found: dict[Path, Counter[str]]) -> Iterator[str]:
    """Without any span it is an error, or a sync would take it that every service has gone."""
    for path, counts in found.items():
        lack = ""
        if counts["nameless"]:
            which = counted(counts["nameless"], "span")
            lack = f"has {which} without the name of a service ({_SERVICE_KEYS})"
        elif not counts["spans"]:
            lack = "has no spans" + ", only metrics or logs" * bool(counts["others"])
        elif counts["others"]:
            lack = f"has {counted(counts['others'], 'record')} of metrics or logs, left out"
        if not any(each["spans"] for each in found.values()):
            raise InvalidError(f"{lack}, so there is nothing to import", str(path))
        if lack:
            yield f"{path}: {lack}" + "; only its other spans are read" * bool(counts["nameless"])


def _doubts(corpus: Corpus, callees: Callees, habits: Habits, blame: Blame) -> Iterator[str]:
    met, called = corpus.met, {callee for _, callee in habits.edges}
    if (requests := sum(p.requests.trials for p in blame.programs.values())) < _FEW_REQUESTS:
        yield f"with {counted(requests, 'request')}, weights and failure rates are rough"
    if callees.guessed:
        pairs = some_of(f"{name} as {workload}" for name, workload in callees.guessed.items())
        yield f"these services are taken as the workloads of nearly the same name: {pairs}"
    if corpus.folded:
        example = "{!r} is read as {!r}".format(*corpus.folded)
        yield f"ids are folded out of the names of {counted(met['folded'], 'request')}: {example}"
    if met["gathered"]:
        rest = some_of(name for _, name in sorted(blame.programs) if name.endswith(OTHER))
        yield f"rare operations, with {counted(met['gathered'], 'request')}, are gathered in {rest}"
    if silent := sorted(called - callees.traced):
        yield f"these have no spans, so are known only by the calls to them: {some_of(silent)}"
    if OTHER_HOSTS in called:
        yield f"the hosts that are called least are gathered in the module {OTHER_HOSTS}"
    if unwatched := sorted(blame.own.keys() - called):
        yield (
            "a service that is down writes no span, so the counts miss any outage of these,"
            f" which nothing traced calls: {some_of(unwatched)}"
        )
    retried = {callee for (_, callee), edge in habits.edges.items() if edge.most_attempts > 1}
    if lasting := sorted(name for name, own in blame.own.items() if own.come_in_outages):
        yield f"these have outages, so errors that a retry hid are not counted: {some_of(lasting)}"
    if retried := retried.difference(lasting):
        yield (
            f"retries lower the impact of {some_of(sorted(retried))}. That holds only near the"
            " measured failure rate, and not in an outage"
        )
    remarks = {
        "rootless": ("trace", "without a root span: the earliest span stands for it"),
        "fragments": ("span", "without a parent: counted for modules, but in no program"),
        "huge": ("trace", f"of over {LARGEST_TRACE:,} spans: left out"),
        "circular": ("trace", "in which every span has a parent: left out"),
    }
    yield from (f"{counted(met[k], noun)} {said}" for k, (noun, said) in remarks.items() if met[k])


def _findings(corpus: Corpus, blame: Blame) -> Iterator[str]:
    failed = sum(program.requests.failures for program in blame.programs.values())
    spans, traces = (counted(corpus.met[f"{noun}s"], noun) for noun in ("span", "trace"))
    yield f"Read {spans} in {traces}; {counted(failed, 'request')} failed."
    rates = {name: own.rate for name, own in sorted(blame.own.items()) if own.rate.failures}
    if worst := sorted(rates, key=lambda name: -rates[name].share):
        own = (f"{name} {rates[name].failures:,} of {rates[name].trials:,}" for name in worst)
        yield f"Own failures, worst first: {some_of(own, 5)}."
