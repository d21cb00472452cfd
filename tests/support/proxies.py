"""Proxies on loopback: one that a client is told to use, and nginx in front of a service."""

import base64
import select
import socket
import socketserver
import subprocess
import threading
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

from tests.support.server import wait_until
from tests.support.tools import find_tool

# Only `ForwardProxy` knows where this is.
HIDDEN_HOST = "plans.livealloc.test"
PROXY_VARIABLES = [
    spell(f"{name}_proxy")
    for name in ("http", "https", "all", "no")
    for spell in (str.lower, str.upper)
]


def basic(login):
    return f"Basic {base64.b64encode(login.encode()).decode()}"


class ForwardProxy(socketserver.ThreadingTCPServer):
    """Leads to HIDDEN_HOST alone. Like most proxies, it upgrades nothing outside a tunnel."""

    daemon_threads = True

    def __init__(self, login=None, tls=None):
        super().__init__(("127.0.0.1", 0), _Forwarder)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.login, self.heads = login, []
        self.address = f"127.0.0.1:{self.server_address[1]}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,)).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Forwarder(socketserver.StreamRequestHandler):
    rbufsize = 0

    def handle(self):
        lines = list(iter(lambda: self.rfile.readline().decode().strip(), ""))
        self.server.heads.append(lines)
        method, target, _ = lines[0].split()
        place = urlsplit(f"//{target}" if method == "CONNECT" else target)
        if self.server.login and f"Proxy-Authorization: {basic(self.server.login)}" not in lines:
            return self._answer(407)
        if place.hostname != HIDDEN_HOST:
            return self._answer(403)
        with suppress(OSError), socket.create_connection(("127.0.0.1", place.port)) as far:
            if method == "CONNECT":
                self._answer(200)
            else:
                kept = [line for line in lines if not line.lower().startswith("upgrade")]
                far.sendall("\r\n".join([*kept, "", ""]).encode())
            other = {far: self.request, self.request: far}
            while data := (ready := select.select(list(other), [], [])[0][0]).recv(1 << 16):
                other[ready].sendall(data)
        return None

    def _answer(self, status):
        self.wfile.write(f"HTTP/1.1 {status} Answer\r\n\r\n".encode())


LOGIN = "ana:sesame"
_NGINX = """
daemon off; master_process off; pid nginx.pid; events {{}}
http {{
  access_log off;
  client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
  uwsgi_temp_path temp; scgi_temp_path temp;
  server {{
    listen 127.0.0.1:{port};
    location /asks/ {{
      auth_basic livealloc; auth_basic_user_file users;
      {forward}
    }}
    location /sets/ {{
      proxy_set_header Authorization "{basic}";
      {forward}
    }}
  }}
}}
"""
_FORWARD = """
proxy_pass {url}/; proxy_http_version 1.1; proxy_set_header Host $http_host;
proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection $http_connection;
"""


@contextmanager
def nginx_before(server):
    """Its address. Under /asks/ it wants LOGIN and passes it on; under /sets/ it adds LOGIN."""
    nginx, folder = find_tool("nginx", "/usr/sbin/nginx"), server.folder / "nginx"
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    folder.mkdir(exist_ok=True)
    (folder / "users").write_text(LOGIN.replace(":", ":{PLAIN}"))
    forward = _FORWARD.format(url=server.url)
    (folder / "conf").write_text(_NGINX.format(port=port, basic=basic(LOGIN), forward=forward))
    with subprocess.Popen([nginx, "-p", folder, "-c", "conf", "-e", "stderr"]) as process:
        try:
            # It writes this file once it listens.
            wait_until(lambda: (folder / "nginx.pid").exists() or process.poll() is not None)
            assert process.poll() is None
            yield f"http://127.0.0.1:{port}"
        finally:
            process.terminate()
