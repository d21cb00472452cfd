"""One poll: read the metrics, and send the change that they call for unless another came first."""

import asyncio
import random
import uuid
from collections.abc import AsyncIterator
from dataclasses import dataclass

from livealloc.client import Client
from livealloc.connectors import MEASURED
from livealloc.connectors.following.edits import MOST_COSTLY, Edits
from livealloc.connectors.following.plan import follows_a_load, plan_following
from livealloc.connectors.following.programs import traced_services
from livealloc.connectors.metrics.reading import Reader, Reading
from livealloc.errors import ConflictError, TooLargeError
from livealloc.importers.sync.change import Sync
from livealloc.model import NO_LIMITS, Document, validate

_ATTEMPTS = 20


@dataclass(frozen=True, slots=True)
class Follower:
    system: str
    reader: Reader
    dry_run: bool = False
    author: str | None = None

    async def poll(self, client: Client) -> AsyncIterator[tuple[int, Sync]]:
        """Each change, with the revision that it made. A large one comes in parts."""
        model = (await client.get(self.system))["model"]
        reading = await self.reader.read(
            loads=any(map(follows_a_load, model["modules"].values())),
            operations_of=traced_services(model),
        )
        lost, most = 0, MOST_COSTLY
        while True:
            live = await client.get(self.system)
            # On a thread, so that the connection's pings are answered meanwhile.
            edits = await asyncio.to_thread(_planned, live["model"], reading, most)
            revision, sync = live["revision"], edits.finish()
            if sync.ops and not self.dry_run:
                try:
                    revision = await self._send(client, sync, revision)
                except ConflictError:
                    if (lost := lost + 1) == _ATTEMPTS:
                        raise ConflictError(f"{self.system} keeps changing") from None
                    await asyncio.sleep(random.uniform(0, 0.05 * lost))
                    continue
                except TooLargeError:
                    if not (most := most // 4):
                        raise
                    continue
            yield revision, sync
            if self.dry_run or not edits.full:
                return

    async def _send(self, client: Client, sync: Sync, revision: int) -> int:
        reshapes = any(not what.startswith("update") for what in sync.summary)
        return await client.change(
            self.system,
            sync.ops,
            expect=revision,
            key=("" if reshapes else MEASURED) + uuid.uuid4().hex,
            author=self.author,
            note="Follow Prometheus",
        )


def _planned(document: Document, reading: Reading, most: int) -> Edits:
    return plan_following(validate(document, limits=NO_LIMITS), reading, most)
