import builtins
import os
import uuid
from collections.abc import AsyncGenerator, Mapping, Sequence
from typing import Any, Literal, Self

from livealloc.allocation.layout import Layout
from livealloc.client._channel import Channel
from livealloc.client._endpoint import Endpoint
from livealloc.client._link import Message, Request
from livealloc.client._streams import follow, only_newer
from livealloc.errors import InvalidError, UnavailableError
from livealloc.wire.codec import CODECS

Ops = Sequence[Mapping[str, Any]]
Front = Literal["points", "plans"]

_LONGEST_SERVER_WAIT = 300


class Client:
    """A connection to a livealloc service, for use with `async with`. Tasks may share it.

    Entering fails at once if the service cannot be reached. From then on a lost connection is
    opened again: each call keeps trying for `timeout` seconds, and streams for ever.
    `url`, `token` and `ca_file` default to LIVEALLOC_URL, LIVEALLOC_TOKEN and LIVEALLOC_CA_FILE.
    HTTPS_PROXY, HTTP_PROXY and NO_PROXY are honoured, and loopback is never proxied.
    """

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        ca_file: str | os.PathLike[str] | None = None,
        encoding: Literal["json", "msgpack"] = "json",
        timeout: float = 60.0,
    ) -> None:
        if encoding not in CODECS:
            raise InvalidError(f"the encoding must be json or msgpack, not {encoding!r}")
        self._channel = Channel(Endpoint(url, token, ca_file), CODECS[encoding], timeout)

    async def __aenter__(self) -> Self:
        try:
            await self._channel.link()
        except BaseException:
            await self.close()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        """End every stream, and fail the calls that are still waiting."""
        await self._channel.close()

    async def put(
        self,
        system: str,
        model: Mapping[str, Any],
        *,
        expect: int | None = None,
        key: str | None = None,
        author: str | None = None,
        note: str | None = None,
    ) -> int:
        """Create a system or replace its model. Returns the revision, once it is durable."""
        return await self._write(
            "put", key, system=system, model=model, expect=expect, author=author, note=note
        )

    async def change(
        self,
        system: str,
        ops: Ops,
        *,
        expect: int | None = None,
        key: str | None = None,
        author: str | None = None,
        note: str | None = None,
        start: Mapping[str, float] | None = None,
    ) -> int:
        """Apply `ops`, all or none, exactly once. Returns the revision, once it is durable.

        With the `start` of their what-if, its plan stands unless the search finds a better one.
        """
        return await self._write(
            "change",
            key,
            system=system,
            ops=ops,
            expect=expect,
            author=author,
            note=note,
            start=start,
        )

    async def get(self, system: str, revision: int | None = None) -> Message:
        """`{revision, stamp, model, pushed}`, of the latest revision unless one is given."""
        return await self._call("get", system=system, revision=revision)

    async def list(self) -> builtins.list[Message]:
        """A summary of each system that the token may read."""
        return list((await self._call("list"))["systems"])

    async def delete(
        self, system: str, *, expect: int | None = None, seen: int | None = None
    ) -> int:
        """Delete a system and its history. Returns the last revision that it had.

        Only the system that had revision `seen` is deleted: by default, the one that is there now.
        """
        if expect is None and seen is None:
            seen = (await self._call("history", system=system, limit=1))["revision"]
        params = {"system": system, "expect": expect, "seen": seen}
        request = Request(self._channel.codec, "delete", params)
        # Sent twice, it could not tell its own success from the system never having been there.
        reply = await self._channel.call(request, self._channel.timeout, repeatable=False)
        return int(reply["revision"])

    async def history(
        self, system: str, after: int | None = None, *, limit: int | None = None
    ) -> builtins.list[Message]:
        """Records of revisions, oldest first: those above `after`, or else the newest.

        Without `limit`, all of them, fetched page by page.
        """
        if limit is not None and limit < 1:
            raise InvalidError("the limit must be at least 1")
        page = await self._call("history", system=system, after=after, limit=1)
        latest = page["revision"]
        if after is None:
            after = max(page["oldest"] - 1, latest - limit if limit else 0)
        records: builtins.list[Message] = []
        while after < latest and len(records) != limit:
            wanted = min(latest - after, limit - len(records) if limit else 1000, 1000)
            page = await self._call("history", system=system, after=after, limit=wanted)
            records += page["changes"]
            after = records[-1]["revision"] if page["changes"] else latest
        return records

    async def measurements(
        self, system: str, after: int | None = None, *, limit: int | None = None
    ) -> builtins.list[Message]:
        """What was measured and predicted, at revisions spread evenly over those above `after`."""
        page = await self._call("measurements", system=system, after=after, limit=limit)
        return list(page["points"])

    async def allocation(
        self,
        system: str,
        revision: int | None = None,
        *,
        timeout: float | None = None,
        front: Front | None = None,
        layout: Layout | None = None,
    ) -> Message:
        """The latest allocation; with `revision`, the first final one at or past it."""
        seconds = self._channel.timeout if timeout is None else timeout
        wait = min(seconds, _LONGEST_SERVER_WAIT)
        params = {
            "system": system,
            "revision": revision,
            "timeout": wait,
            "front": front,
            "layout": layout,
        }
        return await self._channel.call(Request(self._channel.codec, "allocation", params), seconds)

    async def whatif(
        self, system: str, ops: Ops, *, front: Front | None = None, layout: Layout | None = None
    ) -> Message:
        """The allocation that `ops` would lead to, with its `difference`. Stores nothing."""
        return await self._call("whatif", system=system, ops=ops, front=front, layout=layout)

    def allocations(
        self, system: str, *, front: Front | None = None, layout: Layout | None = None
    ) -> AsyncGenerator[Message, None]:
        """The latest allocation, then each newer one. A slow reader skips those between.

        Raises NotFoundError once the system is deleted, and CompactedError if the store is
        restored to before what was seen.
        """
        return only_newer(
            follow(self._channel, {"system": system, "front": front, "layout": layout})
        )

    def changes(
        self, system: str, after: int | None = None, *, stamp: str | None = None
    ) -> AsyncGenerator[Message, None]:
        """Every revision above `after`, in order and once; without it, those from now on.

        `stamp` is that of revision `after`. Raises as `allocations` does, and CompactedError too
        if the next revision is no longer kept.
        """
        params = {"system": system, "stream": "changes", "after": after, "stamp": stamp}
        return follow(self._channel, params)

    async def _call(self, method: str, **params: Any) -> Message:
        return await self._channel.call(
            Request(self._channel.codec, method, params), self._channel.timeout
        )

    async def _write(self, method: str, key: str | None, **params: Any) -> int:
        key = uuid.uuid4().hex if key is None else key
        try:
            return int((await self._call(method, key=key, **params))["revision"])
        except UnavailableError as error:
            raise UnavailableError(
                f"{error}. The write may have been stored: repeat it with the key {key!r}"
            ) from None
