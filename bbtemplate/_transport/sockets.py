"""Ranks that are processes of one machine, joined pairwise by loopback sockets."""

import hmac
import pickle
import selectors
import socket
import struct
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from bbtemplate._transport import shipping
from bbtemplate._transport.base import Transport

_LENGTH = struct.Struct("!Q")
_HOST = "127.0.0.1"
_GREETING = struct.Struct("!32sII")  # the job's secret, the peer's rank, the peer's own port
_MOST_STRANGERS = 128  # silent connections kept open; each takes a file descriptor


class Report(ABC):
    """A message from a worker to the calling process that is no part of the protocol."""

    @abstractmethod
    def deliver(self) -> None:
        """Act on it in the calling process. An exception ends the job."""


class SocketTransport(Transport):
    """Never blocks on a send, so two ranks can send each other long messages at once."""

    def __init__(
        self,
        rank: int,
        peers: dict[int, socket.socket],
        started: float,
        on_lost: Callable[[int], None],
    ) -> None:
        super().__init__(started)
        self.rank, self.size = rank, len(peers) + 1
        self._peers = peers
        self._on_lost = on_lost
        self._inboxes = {peer: bytearray() for peer in peers}
        self._outboxes: dict[int, deque[memoryview]] = {}
        self._arrived: deque[tuple[int, Any]] = deque()
        self._sending = threading.RLock()
        self._broken: BaseException | None = None
        self._selector = selectors.DefaultSelector()
        for peer, link in peers.items():
            link.setblocking(False)
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._selector.register(link, selectors.EVENT_READ, peer)

    def send(self, to: int, message: object) -> None:
        self._post(to, pickle.dumps(message, protocol=5))

    def report(self, report: Report) -> None:
        """Send to rank 0, from any thread. It waits, so that no report lags behind the result."""
        self._post(0, self.dumps(report))
        while 0 in self._outboxes:
            time.sleep(1e-3)
            self._flush()

    def receive(self) -> Iterator[tuple[int, Any]]:
        if self._broken is not None:  # raised within a rule before, where it was kept for later
            raise self._broken
        self._flush()
        try:
            for key, _ in self._selector.select(0):
                self._read(key.data)
        except BaseException as error:
            self._broken = error
            raise
        while self._arrived:
            yield self._arrived.popleft()

    def receive_from(self, peer: int) -> Any:
        """Wait for the next message of one rank. Other messages stay for `receive`."""
        while True:
            for index, (sender, message) in enumerate(self._arrived):
                if sender == peer:
                    del self._arrived[index]
                    return message
            for key, _ in self._selector.select():
                self._read(key.data)

    def wait(self, seconds: float) -> None:
        if not self._arrived:
            self._selector.select(min(seconds, 1e-3 if self._outboxes else 0.1))

    def dumps(self, value: object) -> bytes:
        return shipping.dumps(value)

    def close(self) -> None:
        self._selector.close()

    def _read(self, peer: int) -> None:
        try:
            while data := self._peers[peer].recv(2**16):
                self._inboxes[peer] += data
        except BlockingIOError:
            self._unpack(peer)
            return
        except ConnectionError:
            pass
        self._unpack(peer)  # its last reports may say why it died
        self._selector.unregister(self._peers[peer])
        self._on_lost(peer)

    def _unpack(self, peer: int) -> None:
        inbox = self._inboxes[peer]
        while len(inbox) >= _LENGTH.size:
            end = _LENGTH.size + _LENGTH.unpack_from(inbox)[0]
            if len(inbox) < end:
                return
            message = pickle.loads(inbox[_LENGTH.size : end])
            del inbox[:end]
            if isinstance(message, Report):
                message.deliver()
            else:
                self._arrived.append((peer, message))

    def _post(self, to: int, data: bytes) -> None:
        framed = memoryview(_LENGTH.pack(len(data)) + data)
        with self._sending:
            self._outboxes.setdefault(to, deque()).append(framed)
        self._flush()

    def _flush(self) -> None:
        with self._sending:
            for peer, outbox in list(self._outboxes.items()):
                try:
                    while outbox:
                        outbox[0] = outbox[0][self._peers[peer].send(outbox[0]) :]
                        if not outbox[0]:
                            outbox.popleft()
                except BlockingIOError:
                    continue
                except ConnectionError:  # reading reports the loss
                    pass
                self._outboxes.pop(peer, None)


class Peer(NamedTuple):
    rank: int
    port: int
    link: socket.socket


def connect(port: int, secret: bytes, rank: int, own_port: int) -> socket.socket:
    """Connect to another rank of the job."""
    link = socket.create_connection((_HOST, port))
    link.sendall(_GREETING.pack(secret, rank, own_port))
    return link


class Listener:
    """A loopback port by which local processes find each other.

    It waits for no single connection, so a silent one holds nobody up. Nothing is unpickled from a
    peer that does not know the secret.
    """

    def __init__(self, secret: bytes) -> None:
        self._secret = secret
        self._socket = socket.create_server((_HOST, 0), backlog=socket.SOMAXCONN)
        self._socket.setblocking(False)
        self.port: int = self._socket.getsockname()[1]
        self._greetings: dict[socket.socket, bytes] = {}  # as far as they have come, oldest first
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._socket, selectors.EVENT_READ)

    def accept(self, patience: float | None = None) -> list[Peer]:
        """Wait until something happens, and return the ranks that have completed a greeting."""
        ready = {key.fileobj for key, _ in self._selector.select(patience)}
        peers = [self._read_greeting(link) for link in list(self._greetings) if link in ready]
        if self._socket in ready:
            self._take_connection()
        return [peer for peer in peers if peer]

    def close(self) -> None:
        self._selector.close()
        for link in (self._socket, *self._greetings):
            link.close()

    def _take_connection(self) -> None:
        if len(self._greetings) >= _MOST_STRANGERS:
            self._release(next(iter(self._greetings))).close()
        with suppress(BlockingIOError, ConnectionError):  # the peer has gone again
            link, _ = self._socket.accept()
            link.setblocking(True)
            self._greetings[link] = b""
            self._selector.register(link, selectors.EVENT_READ)

    def _read_greeting(self, link: socket.socket) -> Peer | None:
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
                return Peer(rank, port, link)
        link.close()
        return None

    def _release(self, link: socket.socket) -> socket.socket:
        self._selector.unregister(link)
        del self._greetings[link]
        return link
