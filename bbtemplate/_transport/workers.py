"""Starting and ending local worker processes. The calling process is rank 0.

Workers are fresh interpreters that never import the user's script, so it needs no
`if __name__ == "__main__"` guard, and the start method of `multiprocessing` does not matter.
"""

import os
import pickle
import secrets
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from time import perf_counter
from typing import NoReturn

from bbtemplate._errors import ParallelError
from bbtemplate._transport import launcher, sockets
from bbtemplate._transport.sockets import SocketTransport

_BOOTSTRAP = """\
import pickle, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.path[:], *place = pickle.load(sys.stdin.buffer)
from bbtemplate._job.worker import main
main(*place)
"""


@contextmanager
def hire(size: int, job: bytes) -> Iterator[SocketTransport]:
    """Start `size - 1` workers and send each the job. None of them outlives the block."""
    started, secret = perf_counter(), secrets.token_bytes(32)
    workers: dict[int, subprocess.Popen[bytes]] = {}
    with ExitStack() as stack:
        stack.callback(_dismiss, workers)
        listener = stack.enter_context(sockets.listen())
        for rank in range(1, size):
            workers[rank] = _start()
            _tell(workers[rank], (sys.path, rank, listener.getsockname()[1], secret, started))

        peers: dict[int, socket.socket] = {}
        ports: dict[int, int] = {}
        while len(peers) < len(workers):
            if caller := sockets.answer(listener, secret, patience=0.1):
                rank, ports[rank], peers[rank] = caller
                stack.enter_context(peers[rank])
            for rank, worker in workers.items():
                if worker.poll() is not None:
                    _report_death(rank, worker)
        for worker in workers.values():
            _tell(worker, ports)

        transport = SocketTransport(0, peers, started, lambda r: _report_death(r, workers[r]))
        stack.callback(transport.close)
        for rank in workers:
            transport.send(rank, job)
        yield transport


def join(rank: int, port: int, secret: bytes, started: float) -> SocketTransport:
    """In a worker: connect to rank 0 and to the other workers."""
    with sockets.listen() as listener:
        own_port = listener.getsockname()[1]
        peers = {0: sockets.call(port, secret, rank, own_port)}
        ports: dict[int, int] = pickle.load(sys.stdin.buffer)
        threading.Thread(target=_exit_when_dismissed, daemon=True).start()
        for lower in range(1, rank):
            peers[lower] = sockets.call(ports[lower], secret, rank, own_port)
        while len(peers) < len(ports):
            if caller := sockets.answer(listener, secret):
                peers[caller[0]] = caller[2]
    return SocketTransport(rank, peers, started, on_lost=lambda _: None)  # rank 0 deals with it


def _exit_when_dismissed() -> NoReturn:
    """Standard input closes when rank 0 is done with this worker, and when rank 0 is killed."""
    while os.read(sys.stdin.fileno(), 1):
        pass
    with suppress(OSError, ValueError):
        sys.stdout.flush()
        sys.stderr.flush()
    os._exit(0)


def _start() -> "subprocess.Popen[bytes]":
    hidden = {name for pair in launcher.VARIABLES for name in pair}
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    # -P keeps a file such as ./signal.py from being imported before the path is set.
    command = [sys.executable, "-P", "-c", _BOOTSTRAP]
    return subprocess.Popen(command, stdin=subprocess.PIPE, env=environment)


def _tell(worker: "subprocess.Popen[bytes]", message: object) -> None:
    assert worker.stdin is not None
    with suppress(BrokenPipeError):  # its death is reported when it is noticed
        worker.stdin.write(pickle.dumps(message))
        worker.stdin.flush()


def _report_death(rank: int, worker: "subprocess.Popen[bytes]") -> NoReturn:
    with suppress(subprocess.TimeoutExpired):
        worker.wait(timeout=1)
    code = worker.returncode
    how = f"was killed by signal {-code}" if code and code < 0 else f"exited with code {code}"
    raise ParallelError(
        f"worker {rank} {how} in mid-search, and its tasks died with it. The usual causes are a "
        "crash in compiled code and a lack of memory. With checkpoint=, a rerun resumes."
    )


def _dismiss(workers: "dict[int, subprocess.Popen[bytes]]") -> None:
    for worker in workers.values():
        assert worker.stdin is not None
        with suppress(BrokenPipeError):
            worker.stdin.close()
    deadline = perf_counter() + 1
    for worker in workers.values():
        try:
            worker.wait(timeout=max(0, deadline - perf_counter()))
        except subprocess.TimeoutExpired:  # stuck in compiled code
            worker.kill()
            worker.wait()
