"""Ranks that are processes of one machine, joined pairwise by loopback sockets."""

import pickle
import selectors
import socket
import struct
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from bbtemplate._transport import shipping
from bbtemplate._transport.base import Transport

_LENGTH = struct.Struct("!Q")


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
