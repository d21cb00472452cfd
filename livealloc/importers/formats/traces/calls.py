"""From the spans of one trace to the calls between its services."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from livealloc.importers.formats.traces.names import without_ids
from livealloc.importers.formats.traces.spans import Kind, Peer, Span

# Spans that share one id.
_MOST_TWINS = 100


class Call(NamedTuple):
    """It holds no id and no time, so that requests that went alike are equal."""

    # The place in the tree of the call that made it, or -1 for the first.
    caller: int
    # Empty where no span answers it.
    service: str
    operation: str
    peer: Peer | None
    failed: bool
    waited_for: bool
    # Among the calls of one caller, where any failed: those with one number ask the same thing.
    question: int = 0
    # Of a failed call: the first place in the tree at which it may have been tried again.
    over_by: int = 0


# A call comes after its caller. Those of one caller stand together, in the order they began.
Tree = tuple[Call, ...]


class _Leg(NamedTuple):
    """A call as spans show it: at least one of its two ends."""

    client: Span | None
    server: Span | None
    waited_for: bool = True

    @property
    def first(self) -> Span:
        span = self.client or self.server
        assert span is not None
        return span


class Trace:
    def __init__(self, spans: Sequence[Span]) -> None:
        self.spans = _merged(spans)
        # By a span's `id()`.
        self._children: dict[int, list[Span]] = defaultdict(list)
        self._answered: set[int] = set()
        parents = dict(_parents(self.spans))
        self.tops = [span for span in self.spans if id(span) not in parents]
        self.tops.sort(key=lambda span: (is_orphan(span), span.start, span.id))
        for span in self.spans:
            if parent := parents.get(id(span)):
                self._children[id(parent)].append(span)
                is_answer = span.kind == Kind.SERVER or span.service != parent.service
                while parent and is_answer and _is_waited_for(span, parent):
                    is_answer = id(parent) not in self._answered
                    self._answered.add(id(parent))
                    parent = parents.get(id(parent))

    def tree(self, top: Span) -> Tree:
        calls = [Call(-1, top.service, without_ids(top.name), None, self._failed(top), True)]
        servers: list[Span | None] = [top]
        for caller, server in enumerate(servers):
            if server is None:
                continue
            legs = sorted(self._legs(server), key=_in_order)
            calls += self._calls(legs, caller, len(calls))
            servers += (leg.server for leg in legs)
        return tuple(calls)

    def _legs(self, server: Span) -> Iterator[_Leg]:
        """The calls that a service made for one request, through any of its inner spans."""
        # Each span, the client span around it, and whether that was already taken as a call.
        waiting: list[tuple[Span, Span | None, bool]] = [(server, None, False)]
        while waiting:
            span, client, is_taken = waiting.pop()
            if span.kind in (Kind.CLIENT, Kind.PRODUCER) and not is_taken:
                if id(span) in self._answered:
                    client = span
                elif span.failed or client is None:
                    yield _Leg(span, None)
                    is_taken = True
            for child in self._children.get(id(span), ()):
                if not _is_waited_for(child, span):
                    yield _Leg(None, child, False)
                elif child.service != server.service:
                    yield _Leg(client, child)
                else:
                    waiting.append((child, None if child.kind == Kind.SERVER else client, is_taken))

    def _calls(self, legs: list[_Leg], caller: int, place: int) -> list[Call]:
        # A redirect has several answers, and what the client saw is the last.
        last = {id(leg.client): leg for leg in legs}
        calls = [
            Call(
                caller,
                server.service if server else "",
                without_ids(server.name) if server else "",
                client and client.peer,
                bool(server and self._failed(server))
                or bool(client and client.failed and last[id(client)].server is server),
                waited_for,
            )
            for client, server, waited_for in legs
        ]
        if len(calls) < 2 or not any(call.failed for call in calls):
            return calls
        questions: dict[tuple[str, str], int] = {}
        starts = [leg.first.start for leg in legs]
        for at, (leg, call) in enumerate(zip(legs, calls, strict=True)):
            question = questions.setdefault((leg.first.name, leg.first.path), len(questions))
            # A client span with more answers to come holds its own retries.
            end = leg.first.end if not leg.client or last[id(leg.client)] is leg else 0
            over_by = place + bisect_left(starts, end, at + 1) if call.failed else 0
            calls[at] = call._replace(question=question, over_by=over_by)
        return calls

    def _failed(self, server: Span) -> bool:
        """A consumer's span often covers only the receipt, and a child of it the handling."""
        return server.failed or (
            server.kind == Kind.CONSUMER
            and any(
                child.failed and child.kind in (Kind.INTERNAL, Kind.CONSUMER)
                for child in self._children.get(id(server), ())
                if child.service == server.service
            )
        )


def is_orphan(top: Span) -> bool:
    return top.parent not in ("", top.id)


def _in_order(leg: _Leg) -> tuple[int, int, str]:
    return leg.first.start, leg.server.start if leg.server else 0, leg.first.id


def _is_waited_for(span: Span, parent: Span) -> bool:
    if span.kind == Kind.CONSUMER and (parent.kind, parent.service) != (span.kind, span.service):
        return False
    return not span.detached and (parent.kind != Kind.PRODUCER or parent.service == span.service)


def _merged(spans: Sequence[Span]) -> list[Span]:
    """Each span once, though files overlap and Zipkin reports one in parts."""
    merged: dict[tuple[str, str, bool], Span] = {}
    for span in spans:
        key = span.id, span.service, span.kind == Kind.SERVER
        if earlier := merged.get(key):
            kind = max(earlier.kind, span.kind)
            span = Span._make(a or b for a, b in zip(earlier, span, strict=True))._replace(
                kind=kind
            )
        merged[key] = span
    return list(merged.values())


def _parents(spans: Sequence[Span]) -> Iterator[tuple[int, Span]]:
    """In Zipkin a call's two ends share an id: the server's span is then the client's child."""
    by_id = defaultdict(list)
    for span in spans:
        by_id[span.id].append(span)
    for span in spans:
        twins = by_id[span.id][:_MOST_TWINS]
        is_shared = len(twins) > 1 and span.kind == Kind.SERVER
        if is_shared and (client := next((t for t in twins if t.kind == Kind.CLIENT), None)):
            yield id(span), client
        elif span.parent != span.id and (found := by_id.get(span.parent)):
            if len(found) > 1:
                found = sorted(
                    found[:_MOST_TWINS],
                    key=lambda each: (each.service != span.service, each.kind != Kind.SERVER),
                )
            yield id(span), found[0]
