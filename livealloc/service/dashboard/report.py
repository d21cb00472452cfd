"""The dashboard's pictures of one allocation, as a single file that opens offline."""

import base64
import hashlib
import html
import json
import posixpath
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

from livealloc.service.dashboard.declared import DECLARED, declared_source
from livealloc.service.dashboard.files import STATIC, policy

_ENTRY = "report/main.js"
_STYLES = ("base", "panels", "diagrams", "charts", "report")
_IMPORT = re.compile(r'(?<= from ")\.[^"]+(?=";$)', re.MULTILINE)

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title} · livealloc</title>
<link rel="icon" href="data:,">
<style nonce="{nonce}">{styles}</style>
<script nonce="{nonce}" type="importmap">{modules}</script>
</head>
<body>
<div id="page"></div>
<noscript>This report needs JavaScript.</noscript>
<script id="data" type="application/json">{data}</script>
<script nonce="{nonce}" type="module">import "{entry}";</script>
</body>
</html>
"""


def write_report(
    model_document: Mapping[str, Any],
    allocation: Mapping[str, Any],
    path: str | PathLike[str],
    source: Path | None = None,
) -> None:
    """`allocation` is as `livealloc.solve` returns it: the plans of its front have modules.

    `source` is the file that the model was read from.
    """
    content = {"model": model_document, "allocation": allocation, "origin": _origin(source)}
    # With no `<` in it, no name can end the element that holds it.
    data = json.dumps(content, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    # A file has no server to draw a nonce, but no name can contain the hash of itself.
    nonce = hashlib.sha256(data.encode()).hexdigest()
    page = _PAGE.format(
        policy=policy(f"'nonce-{nonce}'"),
        nonce=nonce,
        title=html.escape(allocation["system"]),
        styles="".join(_read(f"styles/{name}.css") for name in _STYLES),
        modules=json.dumps({"imports": _modules()}),
        entry=_ENTRY,
        data=data,
    )
    Path(path).write_text(page, encoding="utf-8")


def _origin(source: Path | None) -> dict[str, str]:
    origin = {"time": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC", "version": version("livealloc")}
    # A pipe cannot be read again.
    if source and source.is_file():
        origin |= {"file": source.name, "sha256": hashlib.sha256(source.read_bytes()).hexdigest()}
    return origin


def _read(name: str) -> str:
    return (STATIC / name).read_text(encoding="utf-8")


def _modules() -> dict[str, str]:
    """The entry and all that it imports, as data URLs under their paths."""
    urls: dict[str, str] = {}
    wanted = [_ENTRY]
    while wanted:
        if (name := wanted.pop()) not in urls:
            source, imported = _with_whole_paths(name)
            urls[name] = f"data:text/javascript;base64,{base64.b64encode(source.encode()).decode()}"
            wanted += imported
    return urls


def _with_whole_paths(name: str) -> tuple[str, list[str]]:
    """A module's source and its imports. A data URL has no folder for them to be relative to."""

    def whole(found: re.Match[str]) -> str:
        return posixpath.normpath(posixpath.join(posixpath.dirname(name), found[0]))

    source = declared_source() if name == DECLARED else _read(name)
    return _IMPORT.sub(whole, source), list(map(whole, _IMPORT.finditer(source)))
