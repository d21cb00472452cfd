"""Holds a history against the guarantees. It uses nothing of livealloc's, not even its scoring."""

import bisect
import copy
import itertools
import math
from collections import Counter


def check(history):
    """A sentence for each breach, which starts with the name of the guarantee."""
    breaches = [f"clean: a server logged {text}" for text in sorted(set(history.tracebacks))]
    for system, first_model in history.models.items():
        log = history.logs[system]
        if [record["revision"] for record in log] != list(range(1, len(log) + 1)):
            breaches.append(f"gapless: the log of {system} does not count up from 1")
            continue
        models = replay(first_model, log)
        writes, reads, change_streams, allocation_streams = (
            [event for event in events if event.system == system]
            for events in (
                history.writes,
                history.reads,
                history.change_streams,
                history.allocation_streams,
            )
        )
        found = [*_check_writes(writes, log), *_check_reads(reads, writes, models)]
        for stream in change_streams:
            found += _check_changes(stream.items, log)
        for stream in allocation_streams:
            found += _check_allocations(stream.items, models)
        breaches += [f"{breach} ({system})" for breach in found]
    for system, steps in history.lives.items():
        breaches += [f"{breach} ({system})" for breach in _check_lives(steps)]
    return breaches


def replay(first_model, log):
    """Revision → model. Every op of a fault run is a `set`."""
    models = {1: first_model}
    for record in log[1:]:
        model = models[record["revision"]] = copy.deepcopy(models[record["revision"] - 1])
        for op in record["ops"]:
            parent = model
            for key in op["path"][:-1]:
                parent = parent[key]
            parent[op["path"][-1]] = op["value"]
    return models


def _check_writes(writes, log):
    changes = log[1:]
    for key, count in Counter(record["key"] for record in changes).items():
        if count > 1:
            yield f"once: key {key} was applied {count} times"
    stored = {record["key"]: record for record in changes}
    allowed = {}
    for write in writes:
        record = stored.get(write.key)
        applied = record is not None and record["ops"] == write.ops
        if write.outcome != "conflict":
            allowed.setdefault(write.key, []).append(write.ops)
        if write.outcome == "acknowledged" and not applied:
            yield f"durable: key {write.key} was acknowledged and is not in the log"
        elif write.outcome == "acknowledged" and record["revision"] != write.revision:
            yield f"durable: key {write.key} got {write.revision} and is at {record['revision']}"
        elif write.outcome == "conflict" and applied:
            yield f"refused: key {write.key} was refused and is in the log"
        if applied and write.expect not in (None, record["revision"] - 1):
            yield f"expect: key {write.key} expected {write.expect} and is {record['revision']}"
    for record in changes:
        if record["ops"] not in allowed.get(record["key"], []):
            yield f"invented: no accepted write accounts for revision {record['revision']}"

    acknowledged_by = _acknowledged_by(writes)
    first_attempts = {write.key: write for write in sorted(writes, key=lambda w: -w.started)}
    for write in first_attempts.values():
        if write.revision is not None and write.revision <= acknowledged_by(write.started):
            yield f"order: key {write.key} is ordered before a write that ended before it began"


def _acknowledged_by(writes):
    """A function from a time to the highest revision that had been acknowledged by then."""
    done = sorted((w.ended, w.revision) for w in writes if w.outcome == "acknowledged")
    times = [ended for ended, _ in done]
    highest = [1, *itertools.accumulate((revision for _, revision in done), max)]
    return lambda time: highest[bisect.bisect_left(times, time)]


def _check_reads(reads, writes, models):
    acknowledged_by = _acknowledged_by(writes)
    for read in reads:
        if read.model != models.get(read.revision):
            yield f"read: the model read at {read.revision} is not what the log gives"
        if read.revision < acknowledged_by(read.started):
            yield f"fresh: {read.revision} was read after a later one was acknowledged"


def _check_lives(steps):
    """A write that was given up may yet apply, but only before the next that is acknowledged."""
    # The budgets that the system may have, where None is for a system that does not exist.
    possible, revision, unsure = {None}, 0, 0
    for step in steps:
        if step.outcome == "unknown":
            if step.method != "get":
                possible.add(step.budget)
                unsure += step.method != "delete"
            continue
        if step.outcome == "not_found":
            if None not in possible:
                yield f"late: revision {revision} was acknowledged, and then the system was gone"
                possible = {None}
            continue
        before = step.revision - (step.method in ("put", "change"))
        if before < revision:
            yield f"reused: a {step.method} found revision {before}, after {revision}"
        elif before > revision + unsure or (step.method == "get" and step.budget not in possible):
            yield f"late: something was written over the acknowledged revision {revision}"
        elif step.method != "put" and possible == {None}:
            yield f"late: the system was deleted at revision {revision}, and came back"
        if step.method != "get":
            possible, revision, unsure = {step.budget}, step.revision, 0


def _check_changes(seen, log):
    def essence(record):
        return record and [record.get(name) for name in ("revision", "stamp", "key", "ops")]

    for got, stored in itertools.zip_longest(seen, log):
        if essence(got) != essence(stored):
            yield f"changes: a subscriber got {essence(got)} where the log has {essence(stored)}"
            return


def _check_allocations(seen, models):
    for earlier, later in itertools.pairwise(seen):
        reopened = earlier["final"] and not later["final"]
        if later["revision"] < earlier["revision"] or (
            later["revision"] == earlier["revision"] and reopened
        ):
            yield f"backwards: a plan of {later['revision']} followed {earlier['revision']}'s"
    if not seen or (seen[-1]["revision"], seen[-1]["final"]) != (max(models), True):
        yield "latest: a subscriber did not end on the final plan of the last revision"
    for allocation in seen:
        model = models.get(allocation["revision"])
        if model is None:
            yield f"invented: a plan names revision {allocation['revision']}, which is not stored"
        elif flaw := _flaw(allocation, model):
            yield f"plan: at revision {allocation['revision']}, {flaw}"


def _flaw(allocation, model):
    """Scores a plan again, on a model of replicated modules in series."""
    plan, budget = allocation["plan"], model["budgets"]["cost"]
    reliability, cost = 1.0, 0.0
    for name, module in model["modules"].items():
        replicas = plan["modules"][name]["replicas"]
        if not module["replicas"]["min"] <= replicas <= module["replicas"]["max"]:
            return f"{name} has {replicas} replicas"
        reliability *= 1 - (1 - module["reliability"]) ** replicas
        cost += replicas * module["uses"]["cost"]
    if not math.isclose(plan["reliability"], reliability, rel_tol=1e-12):
        return f"the reliability is {reliability}, not {plan['reliability']}"
    if not math.isclose(plan["uses"]["cost"], cost, rel_tol=1e-12):
        return f"the cost is {cost}, not {plan['uses']['cost']}"
    if (cost > budget) != (allocation["status"] == "infeasible"):
        return f"a cost of {cost} against {budget} is called {allocation['status']}"
    return None
