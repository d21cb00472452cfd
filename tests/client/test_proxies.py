import socket
import ssl

import pytest
import trustme
from yarl import URL

from livealloc import errors
from livealloc.client import Client
from livealloc.client._proxy import proxy_for
from tests.cli.in_process import livealloc
from tests.support.proxies import HIDDEN_HOST, PROXY_VARIABLES, ForwardProxy, nginx_before
from tests.support.server import Server

TOKENS = {"LIVEALLOC_WRITE_TOKENS": "writer"}


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    """No proxy of the machine's is used, and no name is looked up."""
    for name in PROXY_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    look_up = socket.getaddrinfo

    def getaddrinfo(host, *rest, **more):
        if host != "127.0.0.1":
            raise socket.gaierror(socket.EAI_NONAME, "unknown name")
        return look_up(host, *rest, **more)

    monkeypatch.setattr(socket, "getaddrinfo", getaddrinfo)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("proxied"), env=TOKENS) as started:
        started.hidden_url = f"http://{HIDDEN_HOST}:{started.port}"
        yield started


@pytest.fixture
def proxy():
    with ForwardProxy() as started:
        yield started


async def systems(url, token="writer", **options):
    async with Client(url, token, **options) as client:
        return await client.list()


@pytest.mark.parametrize("variable", ["HTTP_PROXY", "http_proxy"])
def test_the_command_line_goes_through_the_proxy(server, proxy, variable, monkeypatch):
    monkeypatch.setenv(variable, proxy.address)
    monkeypatch.setenv("LIVEALLOC_TOKEN", "writer")
    assert livealloc("list", "--url", server.hidden_url).status == 0
    monkeypatch.setenv("NO_PROXY", ".livealloc.test")
    assert "unknown name" in livealloc("list", "--url", server.hidden_url).err
    assert livealloc("list", "--url", server.url).status == 0
    assert [head[0] for head in proxy.heads] == [f"CONNECT {HIDDEN_HOST}:{server.port} HTTP/1.1"]


async def test_tls_is_checked_through_the_tunnel(tmp_path, proxy, monkeypatch):
    authority, ca_file, pem = trustme.CA(), tmp_path / "ca.pem", tmp_path / "server.pem"
    authority.cert_pem.write_to_path(ca_file)
    authority.issue_cert(HIDDEN_HOST).private_key_and_cert_chain_pem.write_to_path(pem)
    monkeypatch.setenv("HTTPS_PROXY", f"http://{proxy.address}")
    with Server(tmp_path, "--tls-cert", pem, env=TOKENS) as server:
        url = f"https://{HIDDEN_HOST}:{server.port}"
        assert await systems(url, ca_file=ca_file) == []
        with pytest.raises(errors.UnavailableError, match="LIVEALLOC_CA_FILE"):
            await systems(url)
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.issue_cert("127.0.0.1").configure_cert(tls)
        with ForwardProxy(tls=tls) as secure:
            monkeypatch.setenv("HTTPS_PROXY", f"https://{secure.address}")
            assert await systems(url, ca_file=ca_file) == []
    assert "writer" not in str(proxy.heads)


async def test_a_proxy_s_password_comes_from_its_address_alone(server, tmp_path, monkeypatch):
    (tmp_path / ".netrc").write_text("default login ana password s@cret")
    monkeypatch.setenv("NETRC", str(tmp_path / ".netrc"))
    monkeypatch.setenv("HOME", str(tmp_path))
    with ForwardProxy("ana:s@cret") as proxy:
        monkeypatch.setenv("HTTP_PROXY", f"http://ana:s%40cret@{proxy.address}")
        assert await systems(server.hidden_url) == []
        with pytest.raises(errors.UnavailableError, match=r"HTTP 403.*NO_PROXY") as refused:
            await systems("http://other.livealloc.test")
        assert "cret" not in str(refused.value)
        monkeypatch.setenv("HTTP_PROXY", proxy.address)
        with pytest.raises(errors.UnauthorizedError, match="USER:PASSWORD"):
            await systems(server.hidden_url)


async def test_a_silent_proxy_is_named_without_its_password(server, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        monkeypatch.setenv("HTTP_PROXY", f"http://ana:secret@{address}")
        with pytest.raises(errors.UnavailableError, match=f"proxy http://{address} .no answer"):
            await systems(server.hidden_url, timeout=0)


@pytest.mark.parametrize("named", ["socks5://a:secret@proxy.test", "http://a:secret@proxy.test:x"])
def test_an_unusable_proxy_is_refused_by_name(named, monkeypatch):
    monkeypatch.setenv("https_proxy", named)
    with pytest.raises(errors.InvalidError, match="HTTPS_PROXY") as refused:
        Client(f"https://{HIDDEN_HOST}")
    assert "secret" not in str(refused.value)


@pytest.mark.parametrize(
    ("no_proxy", "direct", "proxied"),
    [
        ("", "localhost LOCALHOST. a.localhost 127.8.0.1 127.1 0.0.0.0", "127.a.test notlocalhost"),
        ("", "[::1] [::ffff:127.0.0.1]", "[2001:db8::1]"),
        ("*", "a.test 192.0.2.1", ""),
        ("x.test, A.test", "a.test b.a.test x.test:81", "ba.test test"),
        (".a.test *.b.test", "a.test c.a.test c.b.test", "c.test"),
        ("a.test:81,[2001:db8::1]:81", "a.test:81 [2001:db8::1]:81", "a.test [2001:db8::1]"),
        ("192.0.2.0/25,2001:db8::1,2.200", "192.0.2.7 [2001:db8::1]", "192.0.2.200"),
    ],
)
def test_which_hosts_are_reached_directly(no_proxy, direct, proxied, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", "proxy.test:3128")
    monkeypatch.setenv("no_proxy", no_proxy)
    hosts = f"{direct} {proxied}".split()
    assert [host for host in hosts if proxy_for(URL(f"ws://{host}"))] == proxied.split()


async def test_a_proxy_s_own_authorization_neither_hides_a_token_nor_stands_for_one(server):
    with nginx_before(server) as url:
        assert await systems(f"{url}/sets") == []
        for token in ("", "wrong"):
            with pytest.raises(errors.UnauthorizedError):
                await systems(f"{url}/sets", token)
        with pytest.raises(errors.UnauthorizedError, match="asks for a password"):
            await systems(f"{url}/asks")
