"""The hosts that a variable, an argument or a configuration file may name."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

_HOST = r"[A-Za-z][A-Za-z0-9._-]{0,252}+"
# A word that is neither a step of a path, a scheme, nor a user's name.
_WORD = re.compile(
    rf"(?:(?<=://)|(?<=dns:///)|(?<![\w./-]))(?P<host>{_HOST})(?![\w@=]|://|:[^\s@/,]{{0,256}}@)"
    r"(?:(?P<joint>[: ])(?P<port>[0-9]{1,5})\b)?"
)
# What stands before a value: `Host=`, `"url": "`, `--redis-addr `, `proxy_pass `.
_KEY = re.compile(r"""(?:([\w.-]+)["']? ?[:=] ?|(-[\w.-]+) )["'\[]*$""")
_ADDRESS = re.compile(
    r"(?i)(host(name)?|addr(ess)?(es)?|ur[li]|endpoint|server|broker|upstream|backend|seed|dsn"
    r"|(?<!otel_)service|svc|target(?=_)|data.?source)s?$|(^|[_.-])(host|addr|url|endpoint)s?[_.-]"
    r"(?!.*name$)"
)
# These name who may call, or the workload itself, or hold a credential.
_NO_CALL = re.compile(
    r"(?i)cors|origin|no_?proxy|allowed|redirect|callback|advertis"
    r"|(image|pass(word|wd)?|pwd|secret|token|key|credentials?)$"
)
_WHOLE = re.compile(rf"(?:[\w:+]+://(?:[^/@?;]*@)?)?({_HOST})(?::[0-9]{{1,5}})?(?:/[^@]*)?")
_COMMENT = re.compile(r"(?m)^[ \t]*(#|//).*")
_LONGEST_KEY = 60
# Traces and metrics are sent in the background, so no request waits for their receiver.
_TELEMETRY_KEY = re.compile(r"(?i)(?<!h)otel|otlp|zipkin|jaeger|statsd|tracing|collector_service")
TELEMETRY_PORTS = {"4317", "4318", "6831", "8125", "9411", "14250", "14268"}


class Mention(NamedTuple):
    host: str
    port: str | None
    # Whether it stands where only a host does: in a URL, or after a key such as `DB_HOST`.
    is_address: bool
    # Whether the port follows a colon, and not a space as in `nc -z db 5432`.
    is_joined: bool


def names_an_address(key: str) -> bool:
    return bool(_ADDRESS.search(key[-_LONGEST_KEY:])) and not _NO_CALL.search(key)


def is_for_telemetry(key: str) -> bool:
    return bool(_TELEMETRY_KEY.search(key))


def mentions(key: str, text: str, is_known: Callable[[str], object]) -> Iterator[Mention]:
    """Each word of `text`, the value of `key`, that is the name of a known host."""
    if _NO_CALL.search(key):
        return
    text = _COMMENT.sub("", text)
    is_list = names_an_address(key) and not re.search(r"[=\n]", text)
    for word in _WORD.finditer(text):
        if not is_known(word["host"]):
            continue
        before = text[max(word.start() - _LONGEST_KEY, 0) : word.start()]
        found = _KEY.search(re.sub(r"[\w+]+://$", "", before))
        own_key = (found[1] or found[2]) if found else ""
        if _NO_CALL.search(own_key):
            continue
        # `redis:` before a line's end or a space is a key.
        is_value = not re.match(r""""?:(\s|$)""", text[word.end() : word.end() + 3])
        is_keyed = is_value and (is_list or names_an_address(own_key))
        is_address = is_keyed or before.endswith(("://", "dns:///", "@", "@tcp("))
        yield Mention(word["host"], word["port"], is_address, word["joint"] == ":")


def sole_host(key: str, text: str) -> str | None:
    """The host, where all of `text` is one address. No part of a credential can be taken for it."""
    if _NO_CALL.search(key) or not (names_an_address(key) or "://" in text):
        return None
    found = _WHOLE.fullmatch(text)
    is_sure = "://" in text or re.search(r"(?i):[0-9]+$|\.svc\b", text) or "host" in key.lower()
    return found[1].lower() if found and is_sure else None
