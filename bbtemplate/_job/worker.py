"""The program of a local worker process."""

import threading

import attrs

from bbtemplate._job import launch
from bbtemplate._job.failures import Failure, describe
from bbtemplate._job.rank import Rank
from bbtemplate._job.signals import interrupts
from bbtemplate._transport import shipping, workers
from bbtemplate._transport.sockets import Report, SocketTransport


@attrs.frozen
class Crashed(Report):
    """An exception outside the rules, after which this worker cannot follow the protocol."""

    failure: Failure

    def deliver(self) -> None:
        raise self.failure.rebuild()


def main(rank: int, port: int, secret: bytes, started: float) -> None:
    transport = workers.join(rank, port, secret, started)
    try:
        _work(transport)
    except BaseException as error:
        error.add_note(f"This happened in worker {rank}, outside the rules of the problem.")
        transport.report(Crashed(describe(error, rank, transport.dumps)))
    threading.Event().wait()  # rank 0 would take an early exit for a death


def _work(transport: SocketTransport) -> None:
    problem, settings, reporting, order = shipping.unpack_job(transport.receive_from(0))
    reporting.apply(transport.report)
    with launch.running(), interrupts(problem, saves=settings.saves_to_file) as signals:
        order.check(problem)
        Rank(problem, settings, transport, signals.has_fired).run()
