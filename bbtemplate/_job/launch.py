"""Running a job where the options say: in this process, on MPI, on workers or in a simulation."""

import copy
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

import attrs

from bbtemplate._errors import OptionError, ParallelError, brief
from bbtemplate._job.leader import Leader
from bbtemplate._job.rank import Rank
from bbtemplate._job.signals import Interrupts, interrupts
from bbtemplate._options import Settings
from bbtemplate._problem import AnyProblem
from bbtemplate._result import Result
from bbtemplate._transport.base import Solo, Transport
from bbtemplate._transport.launcher import is_distributed, launched
from bbtemplate._transport.simulated import Network, SimulatedCluster

_RUNNING = ContextVar("running", default=False)


@contextmanager
def running() -> Iterator[None]:
    """Marks the time in which a further solve can only come from a rule or a callback."""
    token = _RUNNING.set(True)
    try:
        yield
    finally:
        _RUNNING.reset(token)


def launch(problem: AnyProblem[Any], settings: Settings) -> Result[Any]:
    comm = _communicator(settings)
    if _RUNNING.get() and settings.progress is None:
        settings = attrs.evolve(settings, progress=False)
    with running(), interrupts(problem, saves=settings.saves_to_file) as signals:
        if isinstance(comm, SimulatedCluster):
            return _simulate(problem, settings, signals.has_fired)
        if comm is not None:
            return _run_on_mpi(problem, settings, signals)
        with _connect_locally(problem, settings) as transport:
            leader = Leader(problem, settings, transport, signals.has_fired)
            with signals.on_signal(leader.save_at_once):
                leader.run()
        return leader.result()


def _communicator(settings: Settings) -> Any:
    """Decide what `comm="auto"` means here. A solve within a rule is its own rank's business."""
    if isinstance(settings.comm, str) and (_RUNNING.get() or _is_alone(settings)):
        return None
    if settings.comm is not None and settings.workers != 1:
        raise OptionError(
            f"workers={brief(settings.workers)} cannot be combined with MPI or a simulated "
            "cluster. Start more ranks instead, or pass comm=None to use the workers alone."
        )
    return settings.comm


def _is_alone(settings: Settings) -> bool:
    if settings.workers != 1 and launched() == (0, None):  # only MPI itself knows the size
        from bbtemplate._transport.mpi import communicator

        return bool(communicator("auto").size == 1)
    return not is_distributed()


def _run_on_mpi(problem: AnyProblem[Any], settings: Settings, signals: Interrupts) -> Result[Any]:
    from bbtemplate._job.agreement import Agreement
    from bbtemplate._transport import mpi

    with mpi.connect(settings.comm) as transport:  # an exception in here aborts the whole job
        agreement = Agreement(problem, settings, transport)
        if agreement.refusal is None:
            kind = Rank if transport.rank else Leader
            rank = kind(problem, agreement.settings, transport, signals.has_fired)
            if kind is Leader:
                rank.ledger.counts.update(agreement.spent)
            with signals.on_signal(rank.save_at_once):
                rank.run()
    if agreement.refusal is not None:
        raise agreement.refusal
    return rank.result()


@contextmanager
def _connect_locally(problem: AnyProblem[Any], settings: Settings) -> Iterator[Transport]:
    if isinstance(settings.workers, int) and settings.workers > 1:
        from bbtemplate._transport import workers

        with workers.start(settings.workers, _packed(problem, settings)) as transport:
            yield transport
    else:
        yield Solo()


def _packed(problem: AnyProblem[Any], settings: Settings) -> bytes:
    from bbtemplate._job.agreement import SetOrder
    from bbtemplate._transport.reports import Reporting
    from bbtemplate._transport.shipping import pack_job

    theirs = attrs.evolve(settings, callback=None, incumbent=None)
    order = SetOrder(problem)
    try:
        return pack_job((problem, theirs, Reporting(), order))
    except Exception as error:
        raise ParallelError(
            f"the problem cannot be pickled, so it cannot go to the workers ({error}). Make files, "
            "connections and solver models in a method with @bbtemplate.per_process, so that each "
            "process has its own, or run with workers=1."
        ) from error


def _simulate(
    problem: AnyProblem[Any], settings: Settings, interrupted: Callable[[], bool]
) -> Result[Any]:
    from bbtemplate._job.agreement import SetOrder

    network = Network(settings.comm)
    first, *others = network.ends
    ranks: list[Rank] = []
    for end in others:
        twin, selection = copy.deepcopy((problem, settings.selection))
        ranks.append(Rank(twin, attrs.evolve(settings, selection=selection), end, interrupted))
    if ranks:
        SetOrder(problem).check(ranks[0].ledger.problem)
    leader = Leader(problem, settings, first, interrupted)
    ranks.insert(0, leader)
    with ExitStack() as stack:
        stack.callback(leader.close)
        for rank, end in zip(ranks, network.ends, strict=True):
            stack.enter_context(rank.ledger.attached())
            end.count_work = rank.count_work
        network.run([rank.step for rank in ranks])
    return leader.result()
