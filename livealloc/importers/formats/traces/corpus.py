"""All the traces of an import, as trees of calls that can be gone through more than once."""

import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from livealloc.errors import Finding, InvalidError
from livealloc.fields.limits import DEFAULT_LIMITS, too_large
from livealloc.importers.base import Options
from livealloc.importers.formats.traces.calls import Call, Trace, Tree, is_orphan
from livealloc.importers.formats.traces.dialects import DialectError, spans_in
from livealloc.importers.formats.traces.json_stream import documents
from livealloc.importers.formats.traces.names import count_within_bounds, without_ids
from livealloc.importers.formats.traces.shelf import Shelf
from livealloc.importers.formats.traces.spans import Peer, Span

# A trace's spans may lie anywhere in the files, so they are sorted into bins by its id.
_BINS = 1024
LARGEST_TRACE = 100_000
_MOST_CALLS_HELD = 100_000
# One wrong clock must not make a window that no model can hold.
_LONGEST_SECONDS = 10**10


class Corpus:
    def __init__(self, span_file: IO[bytes], tree_file: IO[bytes]) -> None:
        self._spans, self._trees = Shelf(span_file), Shelf(tree_file)
        self.services: set[str] = set()
        # By the service and the operation that they begin with.
        self.requests = Counter[tuple[str, str]]()
        # The calls to each peer, by who answered them. An empty name: nobody did.
        self.answers = Counter[tuple[Peer, str]]()
        # How often each thing that the user is told of was met.
        self.met = Counter[str]()
        self.folded: tuple[str, str] | None = None
        self._began, self._ended = 0, 0

    @property
    def seconds(self) -> int:
        return min(max(1, (self._ended - self._began) // 10**9), _LONGEST_SECONDS)

    def read(self, path: Path, options: Options, warn: Callable[[str], None]) -> Counter[str]:
        """Returns how many spans, nameless spans and other records the file has."""
        spans = nameless = others = 0
        for line, document in documents(path, options, warn):
            try:
                for span in spans_in(document):
                    if span is None:
                        others += 1
                    elif not span.trace or not span.id:
                        raise DialectError("a span's id, or its trace's, is empty")
                    elif not span.service:
                        nameless += 1
                    else:
                        spans += 1
                        self.services.add(span.service)
                        self._spans.put(zlib.crc32(ascii(span.trace).encode()) % _BINS, (*span,))
            except DialectError as error:
                raise InvalidError([Finding((), str(error), line)], str(path)) from None
            if len(self.services) > DEFAULT_LIMITS.modules:
                too_large((), f"{path}: too many services", DEFAULT_LIMITS.modules)
        return Counter(spans=spans, nameless=nameless, others=others)

    def link(self) -> None:
        """Once every file is read."""
        held, size = Counter[tuple[Tree, bool]](), 0
        for trace in self._traces():
            for top in trace.tops:
                # Where the root is missing, the earliest span stands for it.
                is_request = top is trace.tops[0] or not is_orphan(top)
                key = trace.tree(top), is_request
                size += 0 if key in held else len(key[0])
                held[key] += 1
                if is_orphan(top):
                    self.met["rootless" if is_request else "fragments"] += 1
                if is_request and (operation := without_ids(top.name)) != top.name:
                    self.met["folded"] += 1
                    self.folded = self.folded or (top.name, operation)
            self.met["circular"] += not trace.tops
            if size > _MOST_CALLS_HELD:
                self._shelve(held)
                size = 0
        self._shelve(held)

    def trees(self) -> Iterator[tuple[Tree, bool, int]]:
        """Each with whether it is a whole request, and how many there were."""
        for calls, is_request, count in self._trees.items(0):
            yield tuple(map(Call._make, calls)), is_request, count

    def _traces(self) -> Iterator[Trace]:
        for bin_ in self._spans.bins():
            traces: dict[str, list[Span]] = defaultdict(list)
            for span in map(Span._make, self._spans.items(bin_)):
                if len(spans := traces[span.trace]) <= LARGEST_TRACE:
                    spans.append(span)
            for spans in traces.values():
                if len(spans) > LARGEST_TRACE:
                    self.met["huge"] += 1
                    continue
                trace = Trace(spans)
                self.met.update(traces=1, spans=len(trace.spans))
                if trace.tops and (top := trace.tops[0]).start:
                    self._began = min(self._began or top.start, top.start)
                    self._ended = max(self._ended, top.start, top.end)
                yield trace

    def _shelve(self, held: Counter[tuple[Tree, bool]]) -> None:
        for (tree, is_request), count in held.items():
            self._trees.put(0, (tuple(map(tuple, tree)), is_request, count), len(tree))
            if is_request:
                count_within_bounds(self.requests, (tree[0].service, tree[0].operation), count)
            for call in tree:
                if call.peer:
                    count_within_bounds(self.answers, (call.peer, call.service), count)
        held.clear()
