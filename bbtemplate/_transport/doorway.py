"""How local processes find each other: loopback connections that begin with the job's secret."""

import hmac
import selectors
import socket
import struct
from contextlib import suppress
from typing import NamedTuple

_HOST = "127.0.0.1"
_GREETING = struct.Struct("!32sII")  # the job's secret, the caller's rank, the caller's own port
_MOST_STRANGERS = 128  # silent connections kept open; each takes a file descriptor


class Caller(NamedTuple):
    rank: int
    port: int
    link: socket.socket


def call(port: int, secret: bytes, rank: int, own_port: int) -> socket.socket:
    """Connect to another rank of the job."""
    link = socket.create_connection((_HOST, port))
    link.sendall(_GREETING.pack(secret, rank, own_port))
    return link


class Doorway:
    """A listening port. It waits for no single connection, so a silent one holds nobody up.

    Nothing is unpickled from a caller who does not know the secret.
    """

    def __init__(self, secret: bytes) -> None:
        self._secret = secret
        self._listener = socket.create_server((_HOST, 0), backlog=socket.SOMAXCONN)
        self._listener.setblocking(False)
        self.port: int = self._listener.getsockname()[1]
        self._greetings: dict[socket.socket, bytes] = {}  # as far as they have come, oldest first
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._listener, selectors.EVENT_READ)

    def answer(self, patience: float | None = None) -> list[Caller]:
        """Wait until something happens, and return the ranks that have completed a greeting."""
        ready = {key.fileobj for key, _ in self._selector.select(patience)}
        callers = [self._hear(link) for link in list(self._greetings) if link in ready]
        if self._listener in ready:
            self._accept()
        return [caller for caller in callers if caller]

    def close(self) -> None:
        self._selector.close()
        for link in (self._listener, *self._greetings):
            link.close()

    def _accept(self) -> None:
        if len(self._greetings) >= _MOST_STRANGERS:
            self._release(next(iter(self._greetings))).close()
        with suppress(BlockingIOError, ConnectionError):  # the caller has gone again
            link, _ = self._listener.accept()
            link.setblocking(True)
            self._greetings[link] = b""
            self._selector.register(link, selectors.EVENT_READ)

    def _hear(self, link: socket.socket) -> Caller | None:
        data = b""
        with suppress(OSError):
            data = link.recv(_GREETING.size - len(self._greetings[link]))
        greeting = self._greetings[link] = self._greetings[link] + data
        if data and len(greeting) < _GREETING.size:
            return None
        self._release(link)
        if data:
            claimed, rank, port = _GREETING.unpack(greeting)
            if hmac.compare_digest(claimed, self._secret):
                return Caller(rank, port, link)
        link.close()
        return None

    def _release(self, link: socket.socket) -> socket.socket:
        self._selector.unregister(link)
        del self._greetings[link]
        return link
