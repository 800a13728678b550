"""The program of a local worker process."""

import threading

from bbtemplate._job import launch
from bbtemplate._job.rank import Rank
from bbtemplate._signals import interrupts
from bbtemplate._transport import shipping, workers


def main(rank: int, port: int, secret: bytes, started: float) -> None:
    transport = workers.join(rank, port, secret, started)
    problem, settings = shipping.unpack_job(transport.receive_from(0))
    with launch.running(), interrupts(sigterm=settings.checkpoint is not None) as interrupted:
        Rank(problem, settings, transport, interrupted).run()
    threading.Event().wait()  # rank 0 would take an early exit for a death
