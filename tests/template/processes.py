"""Starting, signalling and listening to the programs of `jobs`."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
needs_signals = pytest.mark.skipif(os.name != "posix", reason="needs the signals of POSIX")


def job(name, **options):
    """The interpreter's arguments for one of the programs, to be run in `ROOT`."""
    return ["-m", "tests.template.jobs", name, json.dumps(options, default=str)]


def said(output):
    return [json.loads(line) for line in output.splitlines() if line.startswith("{")]


@contextmanager
def started(arguments, prefix=()):
    """A program in a session of its own, none of which is left running afterwards."""
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = [*prefix, sys.executable, *arguments]
    with subprocess.Popen(command, cwd=ROOT, text=True, start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            if os.name == "posix":
                kill([process.pid, *descendants(process.pid)], signal.SIGKILL)
            process.kill()


def run(arguments):
    with started(arguments) as process:
        out, err = process.communicate(timeout=60)
    assert process.returncode == 0, err
    return said(out)


def _processes():
    listing = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid=,stat="], text=True)
    rows = [line.split() for line in listing.splitlines()]
    return {int(pid): int(parent) for pid, parent, state in rows if not state.startswith("Z")}


def descendants(pid):
    parents, found = _processes(), [pid]
    for ancestor in found:
        found += [child for child, parent in parents.items() if parent == ancestor]
    return [child for child in found[1:] if child in _processes()]


def alive(pids):
    return set(pids) & set(_processes())


def kill(pids, number):
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, number)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def wait_for_saves(path, count):
    """Until the checkpoint has been written `count` times, with different content."""
    seen = set()
    wait_until(lambda: path.exists() and (seen.add(path.read_bytes()) or len(seen) >= count))
