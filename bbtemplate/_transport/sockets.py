"""Ranks that are processes of one machine, joined pairwise by loopback sockets."""

import hmac
import math
import pickle
import selectors
import socket
import struct
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from bbtemplate._transport import shipping
from bbtemplate._transport.base import Transport

_HOST = "127.0.0.1"
_LENGTH = struct.Struct("!Q")
_GREETING = struct.Struct("!32sII")  # the job's secret, the caller's rank, the caller's own port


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
        self._selector = selectors.DefaultSelector()
        for peer, link in peers.items():
            link.setblocking(False)
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._selector.register(link, selectors.EVENT_READ, peer)

    def send(self, to: int, message: object) -> None:
        data = pickle.dumps(message, protocol=5)
        self._outboxes.setdefault(to, deque()).append(memoryview(_LENGTH.pack(len(data)) + data))
        self._flush()

    def receive(self) -> Iterator[tuple[int, Any]]:
        self._flush()
        for key, _ in self._selector.select(0):
            self._read(key.data)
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
        longest = 1e-3 if self._outboxes else 0.1
        self._selector.select(min(seconds, longest))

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
        self._selector.unregister(self._peers[peer])
        self._on_lost(peer)

    def _unpack(self, peer: int) -> None:
        inbox = self._inboxes[peer]
        while len(inbox) >= _LENGTH.size:
            end = _LENGTH.size + _LENGTH.unpack_from(inbox)[0]
            if len(inbox) < end:
                return
            self._arrived.append((peer, pickle.loads(inbox[_LENGTH.size : end])))
            del inbox[:end]

    def _flush(self) -> None:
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
            del self._outboxes[peer]


def listen() -> socket.socket:
    return socket.create_server((_HOST, 0), backlog=socket.SOMAXCONN)


def call(port: int, secret: bytes, rank: int, own_port: int) -> socket.socket:
    """Connect to another rank of the job."""
    link = socket.create_connection((_HOST, port))
    link.sendall(_GREETING.pack(secret, rank, own_port))
    return link


def answer(
    listener: socket.socket, secret: bytes, patience: float = math.inf
) -> tuple[int, int, socket.socket] | None:
    """`(rank, port, link)` of the next rank to call; None if none does, or a stranger does.

    Nothing is unpickled from a caller who does not know the secret.
    """
    listener.settimeout(None if patience == math.inf else patience)
    try:
        link, _ = listener.accept()
    except TimeoutError:
        return None
    with suppress(OSError, struct.error):
        link.settimeout(30)
        with link.makefile("rb", buffering=0) as stream:
            claimed, rank, port = _GREETING.unpack(stream.read(_GREETING.size) or b"")
        if hmac.compare_digest(claimed, secret):
            return rank, port, link
    link.close()
    return None
