"""Turns a message's bytes into values."""

import asyncio
from typing import Any

from livealloc.service.transport.guard import LARGE_BYTES
from livealloc.wire.codec import Codec


async def decode(codec: Codec, data: bytes) -> Any:
    """A large message is decoded on a thread, so that other clients are served meanwhile."""
    if len(data) <= LARGE_BYTES:
        return codec.decode_strictly(data)
    return await asyncio.to_thread(codec.decode_strictly, data)
