"""A node: puts the parts together, serves until told to stop, and takes them apart in order."""

import asyncio
import gc
import logging
import resource
import signal
import sys
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager, suppress

from aiohttp import WSCloseCode, web

from livealloc.collector import collect_seldom
from livealloc.errors import ConflictError, UnavailableError
from livealloc.model import Document
from livealloc.service import dashboard
from livealloc.service.api.operations import Operations
from livealloc.service.cluster.coordinator import Coordinator
from livealloc.service.metrics import Metrics, SystemGauges
from livealloc.service.planning.pool import Pool
from livealloc.service.settings import Settings
from livealloc.service.store import Store, open_engine
from livealloc.service.systems.loaded import LoadedModels
from livealloc.service.systems.registry import Registry
from livealloc.service.tasks import Tasks
from livealloc.service.transport.guard import ConnectionGuard, InboundLimiter
from livealloc.service.transport.http.application import build_application
from livealloc.service.transport.outbound import OutboundLimiter
from livealloc.service.transport.tls import TlsLayer, server_context
from livealloc.service.transport.websocket.endpoint import WebSocketEndpoint
from livealloc.service.writes.audit import Caller
from livealloc.service.writes.writer import Writer
from livealloc.wire.requests import Put

_log = logging.getLogger(__name__)
_DRAIN_SECONDS = 2.0


def _tune_process() -> None:
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    # Enough that one client's large validations leave threads for everybody else's small ones.
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(32))
    # While a thread validates, the event loop waits this long after each system call.
    sys.setswitchinterval(0.0005)
    gc.freeze()
    collect_seldom()


@contextmanager
def _naming_the_address(settings: Settings) -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeError) as error:
        raise UnavailableError(
            f"cannot listen on {settings.host} port {settings.port}: "
            f"{getattr(error, 'strerror', error)}. Choose another with --host or --port"
        ) from None


async def _bind(
    guard: Callable[[], ConnectionGuard], settings: Settings
) -> tuple[asyncio.Server, str]:
    """Take the port, and accept nobody yet."""
    host = settings.host
    tls = server_context(settings.tls_cert, settings.tls_key) if settings.tls_cert else None
    with _naming_the_address(settings):
        listener = await asyncio.get_running_loop().create_server(
            (lambda: TlsLayer(tls, guard())) if tls else guard,
            host,
            settings.port,
            backlog=4096,
            start_serving=False,
        )
    shown, port = f"[{host}]" if ":" in host else host, listener.sockets[0].getsockname()[1]
    return listener, f"{'https' if tls else 'http'}://{shown}:{port}"


async def _seed(name: str, document: Document, operations: Operations) -> None:
    seed = Put(system=name, model=document, expect=0, note="Seeded from a file")
    try:
        await operations.writer.submit(seed, Caller("command line", None))
    except ConflictError:
        system = await operations.registry.find(name)
        async with operations.registry.lock(name):
            stored = await system.model(operations.store)
        if stored.document != document:
            remedy = "the stored model differs, and is served; `livealloc push` replaces it"
            _log.warning("file not used", extra={"system": name, "reason": remedy})


async def _send_away(operations: Operations, websockets: WebSocketEndpoint) -> None:
    """A node without its store hears no news, and another node may well have it."""
    operations.wake_waiters()
    await websockets.close_all(WSCloseCode.TRY_AGAIN_LATER, "this node cannot use the store")


def _trouble(store: Store, pool: Pool) -> str | None:
    if not store.up:
        return "the store is not working"
    return None if pool.any_up else "no worker is up"


@asynccontextmanager
async def _node(settings: Settings, seeds: Mapping[str, Document]) -> AsyncIterator[str]:
    """A running node, and its URL. What is entered last here is the first to be shut down."""
    limits, metrics = settings.limits, Metrics()
    limiter, outbound = InboundLimiter(limits, metrics), OutboundLimiter(limits, metrics)
    async with AsyncExitStack() as stack:
        # First, so that a port in use leaves the store untouched.
        listener, url = await _bind(lambda: ConnectionGuard(limiter, outbound, http()), settings)
        stack.callback(listener.close)
        store = Store(open_engine(settings.store, settings.lease_seconds), metrics.commit.observe)
        stack.callback(store.close)
        metrics.store_up.set_function(lambda: store.up)
        pool = Pool(settings.workers, limits, metrics)
        stack.push_async_callback(pool.close)
        pool.start()
        loaded = LoadedModels(limits.loaded_bytes)
        metrics.loaded.labels("server").set_function(lambda: loaded.bytes)
        registry = Registry(store, loaded)
        coordinator = Coordinator(store, registry, pool, metrics, settings.lease_seconds)
        metrics.registry.register(SystemGauges(coordinator.samples, limits.metric_series))
        writer = Writer(store, registry, limits, metrics, coordinator)
        stack.callback(writer.audit_log.flush)
        operations = Operations(store, registry, writer, pool, limits, metrics)
        websockets = WebSocketEndpoint(operations, settings.access)
        if store.shared:
            stack.push_async_callback((farewells := Tasks()).cancel)
            store.on_failure.append(lambda: farewells.spawn(_send_away(operations, websockets)))
        app = build_application(
            operations, settings.access, websockets.handle, lambda: _trouble(store, pool)
        )
        dashboard.add_routes(app)
        runner = web.AppRunner(
            app,
            access_log=None,
            handler_cancellation=True,
            auto_decompress=False,
            shutdown_timeout=0.5,
        )
        await runner.setup()
        assert runner.server is not None
        http: web.Server = runner.server
        stack.push_async_callback(runner.cleanup)

        await pool.wait_until_up()
        stack.push_async_callback(coordinator.close)
        await coordinator.start()
        for name, document in seeds.items():
            await _seed(name, document, operations)
        _tune_process()
        with _naming_the_address(settings):
            await listener.start_serving()
        yield url

        _log.info("shutting down")
        operations.drain()
        listener.close()
        await writer.tasks.finish(_DRAIN_SECONDS)
        closing = websockets.close_all(WSCloseCode.GOING_AWAY, "shutting down")
        await asyncio.gather(closing, coordinator.close())
        await writer.tasks.cancel()


async def serve(
    settings: Settings,
    seeds: Mapping[str, Document],
    companion: Callable[[str], Awaitable[None]] | None = None,
) -> None:
    """Serve until SIGTERM or SIGINT. `companion` gets the URL, and runs for as long as we do."""
    stop, loop, tasks = asyncio.Event(), asyncio.get_running_loop(), Tasks()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stop.set)

    async def accompany(url: str) -> None:
        if companion:
            await companion(url)

    async with _node(settings, seeds) as url:
        print(f"listening on {url}", file=sys.stderr, flush=True)
        tasks.spawn(accompany(url))
        await stop.wait()
        await tasks.cancel()
