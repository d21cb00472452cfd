"""A TCP link on loopback that can go silent: it stops forwarding, and closes nothing.

What was sent meanwhile is delivered when the link returns, even if its sender has given up.
"""

import socket
import threading
from contextlib import suppress
from urllib.parse import urlsplit

# What a node sends to start a write, to announce a change or a plan, and to commit.
WRITE, CHANGE, PLAN, COMMIT = b"READ COMMITTED", b'"log"', b'"plan"', b"COMMIT\0"


class Link:
    """`with Link(url) as link:` leads from `link.url` to `url`. It runs on threads of its own."""

    def __init__(self, url):
        self._target = urlsplit(url)
        # New connections go here.
        self.target_port = self._target.port
        self._lock = threading.Lock()
        self._connections = set()
        self._silent, self._marks = False, ()

    def __enter__(self):
        self._listener = socket.create_server(("127.0.0.1", 0))
        port = self._listener.getsockname()[1]
        netloc = self._target.netloc.replace(f":{self._target.port}", f":{port}")
        self.url = self._target._replace(netloc=netloc).geturl()
        _in_background(self._accept)
        return self

    def __exit__(self, *_):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.cut()
        self.restore()

    def silence(self, *, new_ones=True):
        with self._lock:
            self._silent = new_ones
            for connection in self._connections:
                connection.flowing.clear()

    def silence_at(self, *marks):
        """Each connection goes silent as it sends the last of `marks`, having sent the others."""
        with self._lock:
            self._marks = marks
            for connection in self._connections:
                connection.marks = marks

    @property
    def connections(self):
        with self._lock:
            return set(self._connections)

    @property
    def silent_connections(self):
        return {each for each in self.connections if not each.flowing.is_set()}

    def restore(self):
        """Returns the connections that were silent."""
        silent = self.silent_connections
        with self._lock:
            self._silent, self._marks = False, ()
            for connection in self._connections:
                connection.marks = ()
                connection.flowing.set()
        return silent

    def cut(self):
        with self._lock:
            for connection in self._connections:
                for end in connection.ends:
                    with suppress(OSError):
                        end.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with suppress(OSError):
            while True:
                _in_background(self._serve, self._listener.accept()[0])

    def _serve(self, near):
        with (
            near,
            suppress(OSError),
            socket.create_connection(("127.0.0.1", self.target_port)) as far,
        ):
            with self._lock:
                connection = _Connection(near, far, self._marks, self._silent, self._lock)
                self._connections.add(connection)
            replies = _in_background(connection.pump, far, near)
            connection.pump(near, far)
            replies.join()
            with self._lock:
                self._connections.remove(connection)
            connection.ended = True


class _Connection:
    def __init__(self, near, far, marks, silent, lock):
        self.ends, self.marks, self.ended, self._lock = (near, far), marks, False, lock
        self.flowing = threading.Event()
        if not silent:
            self.flowing.set()
        for end in self.ends:
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def pump(self, source, sink):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                if self.marks and source is self.ends[0]:
                    self._look_for_mark(data)
                self.flowing.wait()
                sink.sendall(data)
        self.flowing.wait()
        with suppress(OSError):
            sink.shutdown(socket.SHUT_WR)

    def _look_for_mark(self, data):
        with self._lock:
            if self.marks and self.marks[0] in data:
                self.marks = self.marks[1:]
                if not self.marks:
                    self.flowing.clear()


def _in_background(work, *args):
    thread = threading.Thread(target=work, args=args, daemon=True)
    thread.start()
    return thread
