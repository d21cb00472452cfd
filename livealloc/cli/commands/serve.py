"""`livealloc serve`"""

import asyncio
import os
import sys
import tempfile
from contextlib import ExitStack
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from livealloc.cli.unix import require_unix
from livealloc.errors import InvalidError
from livealloc.importers.model_file import read_model_file
from livealloc.model import Document, ModelLimits, check_system_name

DEFAULT_STORE = "livealloc.db"


class LogFormat(StrEnum):
    JSON = "json"
    TEXT = "text"


def _option(name: str, value: str | None, text: str, **more: Any) -> Any:
    variable = f"LIVEALLOC_{name.upper().replace('-', '_')}"
    return typer.Option(
        f"--{name}", envvar=variable, show_envvar=False, metavar=value, help=text, **more
    )


def command(
    context: typer.Context,
    files: Annotated[
        list[Path] | None,
        typer.Argument(help="Models of systems to create, if the store lacks them."),
    ] = None,
    host: Annotated[str, _option("host", "ADDRESS", "The address to listen on.")] = "127.0.0.1",
    port: Annotated[
        int, _option("port", "PORT", "0 takes any free port.", min=0, max=65535)
    ] = 8765,
    store: Annotated[
        str | None,
        _option(
            "store",
            "PATH|URL",
            "A SQLite file, or a postgresql:// URL.",
            show_default=DEFAULT_STORE,
        ),
    ] = None,
    demo: Annotated[
        bool,
        typer.Option("--demo", help="Run examples that keep changing, on a throwaway store."),
    ] = False,
    workers: Annotated[
        int | None,
        _option(
            "workers",
            "COUNT",
            "Search processes.",
            min=1,
            max=256,
            show_default="one a core, 2 to 8",
        ),
    ] = None,
    token_file: Annotated[
        Path | None,
        _option("token-file", "FILE", "Lines of: read|write TOKEN name=WHO system=NAME."),
    ] = None,
    allow_anonymous: Annotated[
        bool, _option("allow-anonymous", None, "Let anyone who can reach --host read and write.")
    ] = False,
    allow_host: Annotated[
        list[str] | None, _option("allow-host", "NAME", "Without tokens: a host name to answer to.")
    ] = None,
    allow_origin: Annotated[
        list[str] | None,
        _option("allow-origin", "URL", "Without tokens: a web page's origin to accept."),
    ] = None,
    tls_cert: Annotated[
        Path | None, _option("tls-cert", "FILE", "A certificate chain, in PEM.")
    ] = None,
    tls_key: Annotated[Path | None, _option("tls-key", "FILE", "Its private key, in PEM.")] = None,
    limit: Annotated[
        list[str] | None, _option("limit", "NAME=VALUE", "Set a limit; may be repeated.")
    ] = None,
    lease_seconds: Annotated[
        float,
        _option(
            "lease-seconds",
            "SECONDS",
            "How long a silent node keeps its systems.",
            min=0.5,
            max=3600,
        ),
    ] = 10,
    log_format: Annotated[
        LogFormat | None,
        _option(
            "log-format", "json|text", "Of the log.", show_default="text on a terminal, else json"
        ),
    ] = None,
) -> None:
    """Run the service.

    Tokens come from LIVEALLOC_WRITE_TOKENS and LIVEALLOC_READ_TOKENS, or from --token-file.
    Each option but --demo can also be a variable: --tls-key is LIVEALLOC_TLS_KEY.
    """
    require_unix("serve")
    # This process only admits models, so BLAS threads would be all cost. Set before numpy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imported here, so that `livealloc --help` does not load the whole service.
    from livealloc.service import logs
    from livealloc.service.limits import parse_limits
    from livealloc.service.server import serve
    from livealloc.service.settings import Settings, usable_cores
    from livealloc.service.transport.access import Access, is_loopback
    from livealloc.service.transport.tokens import read_tokens

    tokens = read_tokens(os.environ, token_file)
    if not tokens and not allow_anonymous and not is_loopback(host):
        raise InvalidError(
            f"anyone who can reach {host or 'this machine'} could change your systems. "
            "Set LIVEALLOC_WRITE_TOKENS or --token-file, or say --allow-anonymous"
        )
    if tls_key and not tls_cert:
        raise InvalidError("--tls-key needs --tls-cert")
    writing = next((token for token, grant in tokens.items() if grant.may_write), None)
    if demo:
        source = context.get_parameter_source("store")
        if (source and source.name == "COMMANDLINE") or tls_cert or (tokens and not writing):
            raise InvalidError(
                "--demo takes no --store and no TLS, and with tokens needs one to write"
            )
    limits = parse_limits(limit or ())
    seeds = _read_seeds(files or [], limits.model)

    async def run_demo(url: str) -> None:
        from livealloc.service.demo import run_demo

        await run_demo(url.replace("//0.0.0.0", "//127.0.0.1").replace("[::]", "[::1]"), writing)

    as_json = log_format is LogFormat.JSON or not (log_format or sys.stderr.isatty())
    logs.configure(as_json=as_json, quiet=demo and not log_format)
    with ExitStack() as stack:
        if demo:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="livealloc-demo-"))
            store = str(Path(folder, DEFAULT_STORE))
        settings = Settings(
            host=host,
            port=port,
            store=store or DEFAULT_STORE,
            workers=workers or min(max(usable_cores(), 2), 8),
            access=Access(tokens, allow_host or (), allow_origin or ()),
            limits=limits,
            tls_cert=tls_cert,
            tls_key=tls_key,
            lease_seconds=lease_seconds,
        )
        asyncio.run(serve(settings, seeds, run_demo if demo else None))


def _read_seeds(files: list[Path], limits: ModelLimits) -> dict[str, Document]:
    seeds: dict[str, Document] = {}
    for file in files:
        model = read_model_file(file, limits=limits)
        name = check_system_name(model.name)
        if name in seeds:
            raise InvalidError(f"another file is also named {name}; give one a `name`", str(file))
        seeds[name] = model.document
    return seeds
