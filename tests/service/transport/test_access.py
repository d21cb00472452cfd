"""Tokens, the checks on browsers, and TLS."""

import asyncio
import socket
import ssl
from contextlib import ExitStack

import aiohttp
import psutil
import pytest
import trustme

from livealloc.errors import InvalidError
from livealloc.service.api.peer import Grant
from livealloc.service.transport.access import Access
from livealloc.service.transport.tokens import read_tokens
from tests.service.models import set_budget, small
from tests.support.proxies import basic
from tests.support.server import Server, wait_until
from tests.support.wire import Refused, connect

WRITE, READ, TEAM = "secret-of-a-writer", "secret-of-a-reader", "secret-of-a-team"


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("access"), trustme.CA()
    certificate = authority.issue_cert("127.0.0.1")
    certificate.cert_chain_pems[0].write_to_path(folder / "cert.pem")
    certificate.private_key_pem.write_to_path(folder / "key.pem")
    (folder / "tokens").write_text(f'write {TEAM} name=payments system=pay "system=pay out"\n')
    flags = ["--tls-cert", folder / "cert.pem", "--tls-key", folder / "key.pem"]
    env = {"LIVEALLOC_WRITE_TOKENS": f"another, {WRITE}", "LIVEALLOC_READ_TOKENS": READ}
    flags += ["--limit", "strangers=150"]
    with Server(folder, *flags, "--token-file", folder / "tokens", env=env) as server:
        server.trust = ssl.create_default_context()
        authority.configure_trust(server.trust)
        yield server


def client(server, token=None):
    return connect(server, token=token, ssl=server.trust)


async def status(server, method, path, token=None, **options):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    async with aiohttp.ClientSession(server.url, headers=headers) as http:
        return (await http.request(method, path, ssl=server.trust, **options)).status


async def test_without_a_token_only_probes_and_auth_are_answered(secured):
    assert secured.url.startswith("https://")
    for path in ("/v1/systems", "/v1/systems/a", "/v1/systems/a/allocation", "/metrics"):
        assert await status(secured, "GET", path) == 401
        assert await status(secured, "GET", path, WRITE[:-1]) == 401
    for path in ("/healthz", "/readyz", "/v1/schema"):
        assert await status(secured, "GET", path) == 200
    async with client(secured) as wire:
        for method, params in (("list", {}), ("auth", {}), ("auth", {"token": "wrong"})):
            assert (await wire.refusal(method, **params)).kind == "unauthorized"
        assert await wire.call("auth", token=READ) == {"access": "read", "systems": None}
        await wire.call("list")


async def test_a_basic_header_grants_nothing_and_hides_no_token(secured):
    for login in (basic(f"ana:{WRITE}"), basic(f"{WRITE}:"), f"Basic {WRITE}"):
        proxied = {"Authorization": login}
        assert await status(secured, "GET", "/v1/systems", headers=proxied) == 401
        proxied["Livealloc-Token"] = READ
        assert await status(secured, "GET", "/v1/systems", headers=proxied) == 200
        assert await status(secured, "DELETE", "/v1/systems/a", headers=proxied) == 403


async def test_a_read_token_reads_and_asks_what_if_but_cannot_write(secured, name):
    async with client(secured, WRITE) as writer, client(secured, READ) as reader:
        await writer.put(name, small())
        await reader.call("whatif", system=name, ops=set_budget(9))
        for method, params in (
            ("put", {"model": small()}),
            ("change", {"ops": []}),
            ("delete", {}),
        ):
            assert (await reader.refusal(method, system=name, **params)).kind == "forbidden"
    assert await status(secured, "DELETE", f"/v1/systems/{name}", READ) == 403
    assert await status(secured, "PUT", f"/v1/systems/{name}", READ, json=small()) == 403
    assert await status(secured, "GET", "/metrics", READ) == 200


async def test_a_limited_token_learns_nothing_of_other_systems(secured, name):
    async with client(secured, WRITE) as writer, client(secured, TEAM) as team:
        await writer.put(name, small())
        await team.put("pay out", small())
        assert [s["system"] for s in (await team.call("list"))["systems"]] == ["pay out"]
        for system in (name, "missing"):
            for method in ("get", "history", "allocation", "subscribe", "delete"):
                assert (await team.refusal(method, system=system)).kind == "forbidden"
            assert (await team.refusal("whatif", system=system, ops=[])).kind == "forbidden"
    assert await status(secured, "GET", "/metrics", TEAM) == 403


async def test_auth_ends_what_the_new_token_is_not_for(secured, name):
    async with client(secured, WRITE) as writer, client(secured, WRITE) as wire:
        numbers = {}
        for system in (name, "pay"):
            await writer.put(system, small())
            for stream in ("allocations", "changes"):
                subscribed = await wire.call("subscribe", system=system, stream=stream)
                numbers[system, stream] = subscribed["subscription"]
        next_revision = (await writer.call("get", system="pay"))["revision"] + 1
        lost = await wire.send("allocation", system=name, revision=2)
        kept = await wire.send("allocation", system="pay", revision=next_revision, timeout=90)
        await wire.call("auth", token=TEAM)
        narrowed = len(wire.received)
        ended = {push["subscription"]: push["error"] for push in wire.pushes("ended")}
        assert ended.keys() == {numbers[name, "allocations"], numbers[name, "changes"]}
        assert {error["data"]["kind"] for error in ended.values()} == {"forbidden"}
        with pytest.raises(Refused, match=f"not for the system {name}"):
            await wire.result(lost)
        for system in (name, "pay"):
            await writer.final(system, await writer.change(system, set_budget(12)))
        await wire.result(kept)
        await wire.push("change", system="pay")
        await wire.push("allocation", system="pay", revision=next_revision, final=True)
        assert name not in str(wire.received[narrowed:])
        await writer.call("delete", system="pay")


async def test_over_tls_a_long_message_may_follow_its_token_and_its_sender_may_leave(secured):
    model = small()
    model["modules"]["web"]["labels"] = {str(n): "x" * 100 for n in range(5000)}
    async with client(secured) as wire:
        await wire.send("auth", token=WRITE)
        await wire.put("long", model)
        assert (await wire.call("get", system="long"))["model"] == model
        for budget in range(10, 30):
            await wire.send("change", system="long", ops=set_budget(budget))
    async with client(secured) as unauthenticated:
        with pytest.raises(ConnectionError, match="1008"):
            await unauthenticated.put("long", model)
    assert await status(secured, "PUT", "/v1/systems/long", json=model) == 401
    assert await status(secured, "PUT", "/v1/systems/long", WRITE, json=model) == 200
    assert '"level": "error"' not in secured.log()


def dial(server):
    return socket.create_connection(("127.0.0.1", server.port), 60)


@pytest.mark.parametrize("shakes_hands", [False, True])
async def test_a_stranger_over_tls_costs_little_and_makes_way(secured, shakes_hands):
    memory = psutil.Process(secured.pid).memory_info
    before = memory().rss
    with ExitStack() as stack:
        peers = []
        for _ in range(150):
            peer = dial(secured)
            if shakes_hands:
                peer = secured.trust.wrap_socket(peer, server_hostname="127.0.0.1")
            peers.append(stack.enter_context(peer))
        assert await status(secured, "GET", "/v1/systems", READ) == 200
        assert memory().rss - before < len(peers) * 100 * 1024
        # Well before a handshake's time is up.
        peers[0].settimeout(5)
        assert peers[0].recv(1) == b""


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_tls_ends_with_its_goodbye_and_plain_http_is_turned_away(secured, version, monkeypatch):
    request = b"GET /v1/schema HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n"
    with dial(secured) as peer:
        peer.sendall(request)
        assert b"HTTP" not in peer.makefile("rb").read()
    monkeypatch.setattr(secured.trust, "maximum_version", version)
    strictly = {"server_hostname": "127.0.0.1", "suppress_ragged_eofs": False}
    with secured.trust.wrap_socket(dial(secured), **strictly) as peer:
        for byte in request:
            peer.sendall(bytes([byte]))
        head, _, body = peer.makefile("rb").read().partition(b"\r\n\r\n")
    assert f"Content-Length: {len(body)}\r\n".encode() in head
    assert '"level": "error"' not in secured.log()


async def test_the_log_names_who_wrote_and_never_a_token(secured):
    async with client(secured, TEAM) as team:
        await team.put("pay", small(), author="ana\n\x1b[2J")
        await team.refusal("auth", token=WRITE + "x")
    reader, writer = await asyncio.open_connection("127.0.0.1", secured.port, ssl=secured.trust)
    writer.write(f"GET / HTTP/1.1\r\nAuthorization : Bearer {WRITE}\r\n\r\n".encode())
    assert b" 400 " in await reader.readline()
    writer.close()
    [logged] = wait_until(lambda: [e for e in secured.events("put") if "author" in e])
    assert (logged["token"], logged["author"]) == ("payments", "ana\n\x1b[2J")
    assert "secret-of" not in secured.log()
    assert "\x1b" not in secured.log()


@pytest.mark.parametrize(
    "headers",
    [{"Host": "rebound.example"}, {"Origin": "https://page.example"}, {"Origin": "null"}],
)
async def test_a_web_page_cannot_drive_a_server_without_tokens(server, http, name, headers):
    assert (await http.put(f"/v1/systems/{name}", json=small(), headers=headers)).status == 403
    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        await http.ws_connect("/v1/ws", headers=headers)
    own = {"Origin": server.url}
    assert (await http.put(f"/v1/systems/{name}", json=small(), headers=own)).status == 200


def test_named_hosts_and_origins_are_let_in():
    access = Access(hosts=["Plans.example"], origins=["https://page.example/"])
    access.check_browser("plans.example:8765", "https://page.example")
    access.check_browser("[::1]:8765", "http://[::1]:8765")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_token_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "tokens"
    path.write_bytes("# ours\r\n\r\n  READ\tabc  System=café \r\n".encode(encoding))
    assert read_tokens({}, path) == {"abc": Grant("line-3", False, frozenset({"café"}))}


@pytest.mark.parametrize(
    "text",
    [
        "",
        "# none",
        "secret",
        "admin secret",
        "write secret sytem=a",
        "write secret system=",
        "read secret\nwrite secret",
        "write system=secret",
    ],
)
def test_a_faulty_token_file_is_refused_without_quoting_it(tmp_path, text):
    path = tmp_path / "tokens"
    path.write_text(text)
    with pytest.raises(InvalidError) as refusal:
        read_tokens({}, path)
    assert "secret" not in str(refusal.value)
