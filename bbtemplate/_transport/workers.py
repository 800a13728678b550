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
from contextlib import ExitStack, closing, contextmanager, suppress
from time import perf_counter
from typing import NoReturn

from bbtemplate._errors import ParallelError
from bbtemplate._transport import launcher
from bbtemplate._transport.sockets import Listener, SocketTransport, connect

_BOOTSTRAP = """\
import pickle, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.path[:], *place = pickle.load(sys.stdin.buffer)
from bbtemplate._job.worker import main
main(*place)
"""
_LIFELINE = 0  # in a greeting, in place of a port


@contextmanager
def start(size: int, job: bytes) -> Iterator[SocketTransport]:
    """Start `size - 1` workers and send each the job. None of them outlives the block."""
    started, secret = perf_counter(), secrets.token_bytes(32)
    workers: dict[int, subprocess.Popen[bytes]] = {}
    lifelines: list[socket.socket] = []
    peers: dict[int, socket.socket] = {}
    ports: dict[int, int] = {}
    with ExitStack() as stack:
        stack.callback(_stop, workers, lifelines, peers)
        with closing(Listener(secret)) as listener:
            for rank in range(1, size):
                workers[rank] = _start_process()
                _tell(workers[rank], (sys.path, rank, listener.port, secret, started))
            while len(peers) + len(lifelines) < 2 * len(workers):
                for rank, port, link in listener.accept(patience=0.1):
                    if port == _LIFELINE:
                        lifelines.append(link)
                    else:
                        ports[rank], peers[rank] = port, link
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
    lifeline = connect(port, secret, rank, _LIFELINE)
    threading.Thread(target=_exit_when_closed, args=[lifeline], daemon=True).start()
    with closing(Listener(secret)) as listener:
        peers = {0: connect(port, secret, rank, listener.port)}
        ports: dict[int, int] = pickle.load(sys.stdin.buffer)
        for lower in range(1, rank):
            peers[lower] = connect(ports[lower], secret, rank, listener.port)
        while len(peers) < len(ports):
            peers |= {peer.rank: peer.link for peer in listener.accept()}
    return SocketTransport(rank, peers, started, on_lost=lambda _: None)  # rank 0 deals with it


def _exit_when_closed(lifeline: socket.socket) -> NoReturn:
    """The lifeline closes when rank 0 is done with this worker, and when rank 0 is killed.

    Standard input would do the same. But on Windows, importing SciPy deadlocks while another
    thread waits to read from it.
    """
    with suppress(OSError):
        lifeline.recv(1)
    with suppress(OSError, ValueError):
        sys.stdout.flush()
        sys.stderr.flush()
    os._exit(0)


def _start_process() -> "subprocess.Popen[bytes]":
    hidden = {name for pair in launcher.VARIABLES for name in pair}
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    # -P keeps a file such as ./signal.py from being imported before the path is set.
    command = [sys.executable, "-P", "-c", _BOOTSTRAP]
    return subprocess.Popen(command, stdin=subprocess.PIPE, env=environment)


def _tell(worker: "subprocess.Popen[bytes]", message: object) -> None:
    assert worker.stdin is not None
    # A dead worker gives a broken pipe, or EINVAL on Windows. Its death is reported elsewhere.
    with suppress(OSError):
        worker.stdin.write(pickle.dumps(message))
        worker.stdin.flush()


def _report_death(rank: int, worker: "subprocess.Popen[bytes]") -> NoReturn:
    with suppress(subprocess.TimeoutExpired):
        worker.wait(timeout=1)
    code = worker.returncode
    if code is not None and code < 0:
        how = f"was killed by signal {-code}"
        why = "The usual causes are a crash in compiled code and a lack of memory."
    else:
        how, why = f"exited with code {code}", "If it printed the cause, that is on stderr."
    raise ParallelError(
        f"worker {rank} {how}, and its tasks died with it. {why} With checkpoint=, a rerun resumes."
    )


def _stop(
    workers: "dict[int, subprocess.Popen[bytes]]",
    lifelines: list[socket.socket],
    peers: dict[int, socket.socket],
) -> None:
    for lifeline in lifelines:
        with suppress(OSError):  # unlike close, this also works if a rule has forked
            lifeline.shutdown(socket.SHUT_RDWR)
    for link in (*lifelines, *peers.values()):
        link.close()
    for worker in workers.values():
        assert worker.stdin is not None
        with suppress(OSError):
            worker.stdin.close()
    deadline = perf_counter() + 1
    for worker in workers.values():
        try:
            worker.wait(timeout=max(0, deadline - perf_counter()))
        except subprocess.TimeoutExpired:  # stuck in compiled code
            worker.kill()
            worker.wait()
