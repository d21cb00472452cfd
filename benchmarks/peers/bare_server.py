"""The peer: a bare aiohttp server that commits each change to SQLite, then broadcasts.

It validates nothing and searches nothing. What it broadcasts is a frame that the benchmark took
from livealloc, with the revision replaced.
"""

import asyncio
import re
import sqlite3
import sys

import orjson
from aiohttp import WSMsgType, web


async def serve(path):
    database = sqlite3.connect(path, isolation_level=None)
    database.execute("PRAGMA journal_mode=WAL")
    database.execute("PRAGMA synchronous=FULL")
    database.execute("CREATE TABLE changes (revision INTEGER PRIMARY KEY, body TEXT)")
    subscribers, payload = set(), b""

    async def websocket(request):
        nonlocal payload
        socket = web.WebSocketResponse(compress=False)
        await socket.prepare(request)
        async for frame in socket:
            call, revision = orjson.loads(frame.data), None
            if call["method"] == "change":
                insert = "INSERT INTO changes (body) VALUES (?)"
                revision = database.execute(insert, [frame.data]).lastrowid
            elif call["method"] == "subscribe":
                subscribers.add(socket)
            else:
                payload = call["params"]["frame"].encode()
            reply = {"jsonrpc": "2.0", "id": call["id"], "result": {"revision": revision}}
            await socket.send_frame(orjson.dumps(reply), WSMsgType.TEXT)
            if revision and subscribers:
                push = re.sub(rb'"revision":\d+', b'"revision":%d' % revision, payload, count=1)
                for subscriber in list(subscribers):
                    await subscriber.send_frame(push, WSMsgType.TEXT)
        subscribers.discard(socket)
        return socket

    app = web.Application()
    app.router.add_get("/v1/ws", websocket)
    runner = web.AppRunner(app, access_log=None)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    print(runner.addresses[0][1], flush=True)
    # Standard input closes when the benchmark ends, however it ends.
    await asyncio.to_thread(sys.stdin.read)


if __name__ == "__main__":
    asyncio.run(serve(sys.argv[1]))
