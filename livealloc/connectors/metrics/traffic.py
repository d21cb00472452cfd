"""Who calls whom, how often, and how often that fails, with each request counted once."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from livealloc.connectors.metrics.base import Call, Flavour, Report, Service, Tally
from livealloc.connectors.metrics.window import Window

_IP_ADDRESS = re.compile(r"(\d+\.){3}\d+(:\d+)?|\[?[0-9a-f]*:[0-9a-f]*:.*")


@dataclass(slots=True)
class Traffic:
    calls: dict[Call, Tally] = field(default_factory=dict)
    # Those whose counters have not ended.
    recent: set[Call] = field(default_factory=set)
    # Each workload's Kubernetes Services.
    addresses: dict[Service, set[Service]] = field(default_factory=dict)
    # Peak requests a second.
    loads: dict[Service, float] = field(default_factory=dict)
    covered: bool = False
    # False where no series counts failures: there were none, or their metric is lost.
    counts_failures: bool = False

    @property
    def services(self) -> set[Service]:
        return {end for call in self.calls for end in (call.caller, call.callee) if end}


async def read_traffic(window: Window, flavours: Iterable[Flavour], *, loads: bool) -> Traffic:
    for flavour in flavours:
        by = flavour.callee_labels + flavour.other_labels
        if recent := await window.recent(flavour.requests, by):
            break
    else:
        return Traffic()
    covered = await window.is_covered(flavour.requests)
    requests = await window.counts([flavour.requests], by, covered=covered)
    failures = await window.counts(flavour.failures, by, covered=covered)
    reports: dict[Report, Tally] = defaultdict(Tally)
    for samples, is_failure in ((requests, False), (failures, True)):
        for labels, count in samples:
            report = flavour.report(labels)
            reports[report] = reports[report].plus(Tally(0, count) if is_failure else Tally(count))
    traffic = Traffic(covered=covered, counts_failures=bool(failures))
    resolve = _resolver(reports, traffic.addresses)
    traffic.calls = _counted_once(reports, resolve)
    traffic.recent = {call for labels, _ in recent for call, _ in resolve(flavour.report(labels))}
    if loads:
        for labels, rate in await window.peaks(flavour.requests, flavour.callee_labels):
            if callee := flavour.report(labels).call.callee:
                traffic.loads[callee] = max(rate, traffic.loads.get(callee, 0))
    return traffic


_Resolve = Callable[[Report], Iterator[tuple[Call, float]]]


def _resolver(reports: Iterable[Report], addresses: dict[Service, set[Service]]) -> _Resolve:
    """A call that reached no replica names only its address. It is shared among what is there."""
    behind: dict[Service, set[Service]] = defaultdict(set)
    for report in reports:
        if report.address and (workload := report.call.callee):
            behind[report.address].add(workload)
            addresses.setdefault(workload, set()).add(report.address)

    def resolve(report: Report) -> Iterator[tuple[Call, float]]:
        call, address = report.call, report.address
        ends = [*behind.get(address, [address])] if address and not call.callee else [call.callee]
        for callee in ends:
            # Such an address would be another module after every restart.
            unnamed = callee is None or _IP_ADDRESS.fullmatch(callee.name)
            yield call._replace(callee=None if unnamed else callee), 1 / len(ends)

    return resolve


def _counted_once(reports: dict[Report, Tally], resolve: _Resolve) -> dict[Call, Tally]:
    by_caller, by_callee, repeated = (defaultdict[Call, Tally](Tally) for _ in range(3))
    for report, (trials, failures) in reports.items():
        side = repeated if report.counted_twice else by_callee if report.by_callee else by_caller
        for call, share in resolve(report):
            side[call] = side[call].plus(Tally(share * trials, share * failures))
    calls = by_callee | {call: tally for call, tally in by_caller.items() if tally.trials}
    reported = {call.callee for call in by_caller}
    for call, tally in repeated.items():
        # Its callers' proxies are not scraped.
        if call.callee not in reported:
            calls[call] = calls[call].plus(tally)
    return {
        call: Tally(trials, min(trials, failures))
        for call, (trials, failures) in calls.items()
        if trials and call.caller != call.callee
    }
