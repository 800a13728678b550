"""Imitations of Windows, of Microsoft MPI, and of other programs on the same machine."""

import errno
import socket
import subprocess
import sys
import traceback
from contextlib import ExitStack, closing
from unittest import mock

import pytest

import bbtemplate as bb
from bbtemplate._transport import workers
from bbtemplate._transport.sockets import Listener, connect

from .processes import ROOT, job, said
from .test_worker_reports import in_a_worker


def test_no_thread_of_a_worker_waits_on_standard_input():
    def look_at_threads():
        lines = [traceback.extract_stack(top)[-1].line for top in sys._current_frames().values()]
        assert len(lines) == 2
        assert not [line for line in lines if "std" + "in" in line]

    assert in_a_worker(look_at_threads).status == "optimal"


def test_a_worker_that_is_dead_on_arrival_is_reported_whatever_its_pipe_raises(monkeypatch):
    def start_dead():
        worker = subprocess.Popen([sys.executable, "-S", "-c", "raise SystemExit(3)"])
        invalid = mock.Mock(side_effect=OSError(errno.EINVAL, "Invalid argument"))
        worker.stdin = mock.Mock(write=invalid, flush=invalid, close=invalid)
        return worker

    monkeypatch.setattr(workers, "_start_process", start_dead)
    with pytest.raises(bb.ParallelError, match="worker 1 exited with code 3"):
        in_a_worker(print)


def test_an_mpi_without_a_nonblocking_duplicate_will_do(mpiexec):
    done = mpiexec(2, *job("without_idup"), cwd=ROOT)
    assert said(done.stdout) == [{"value": 15, "ranks": 2}] * 2, done.stderr


def test_silent_slow_and_wrong_callers_hold_up_no_rank():
    secret = bytes(range(32))
    with closing(Listener(secret)) as listener, ExitStack() as links:
        for start in b"", secret[:5], bytes(40):
            stranger = links.enter_context(socket.create_connection(("127.0.0.1", listener.port)))
            stranger.sendall(start)
        links.enter_context(connect(listener.port, secret, 3, 1234))
        peers = [peer for _ in range(8) for peer in listener.accept(patience=0.02)]
        assert [peer[:2] for peer in peers] == [(3, 1234)]
        peers[0].link.close()
