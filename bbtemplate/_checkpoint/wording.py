"""What the user is told when a checkpoint is opened."""

from bbtemplate._checkpoint.contents import Saved
from bbtemplate._checkpoint.identity import Identity, set_order
from bbtemplate._checkpoint.recognition import Verdict
from bbtemplate._checkpoint.store import Store

_MOST_NAMES = 8


def foreign(store: Store, difference: str) -> str:
    return (
        f"{store.name} belongs to a different problem: {difference}. {store.afresh} to start "
        "afresh."
    )


def refusal(store: Store, names: list[str], theirs: str, ours: str, *, has_texts: bool) -> str:
    """`theirs` and `ours` are the names of the two classes."""
    difference = f"it differs in {listed(names)}"
    if theirs != ours and "class" in names:
        difference = f"its class is {theirs!r}, not {ours!r}"
    hint = f" Or was it made from a set? {set_order.REMEDY}" if has_texts else ""
    return foreign(store, difference) + (
        ' If the change cannot affect the answer, go on with resume="anyway" (on a command line, '
        f"--resume-anyway).{hint}"
    )


def older_release(library: str) -> str:
    return (
        f" The file is from an older release of {library}. If you have changed nothing, that "
        'release understood the problem differently, and resume="anyway" keeps what still holds.'
    )


def disordered(store: Store, cause: str) -> str:
    return (
        f"{store.name} cannot be resumed in this process: {cause}, and the stored tasks would mean "
        f"something else. {set_order.REMEDY} {store.afresh} to start afresh."
    )


def revised(store: Store, verdict: Verdict) -> str:
    return (
        f"{store.name} differs from this problem in {listed(verdict.different)}. Its bounds may "
        "not hold, so the search starts again from the roots, with the solutions that are still "
        "valid."
    )


def on_trust(store: Store, verdict: Verdict, identity: Identity) -> str:
    return (
        f"{store.name} may belong to a different problem: {_reasons(verdict, identity)}. The "
        "search goes on from it, so the result is right only if its solutions and bounds still "
        f"hold. {store.afresh} if they may not.{_remedy(verdict)}"
    )


def afresh(store: Store, verdict: Verdict, identity: Identity) -> str:
    return (
        f"{store.name} may belong to a different problem: {_reasons(verdict, identity)}. It holds "
        "only a few seconds of work, so the search starts afresh. To go on from it instead, pass "
        f'resume="anyway".{_remedy(verdict)}'
    )


def resuming(store: Store, saved: Saved, verdict: Verdict, unconfirmed: list[str]) -> str:
    """The one line for stderr."""
    state = "finished" if saved.finished else f"{sum(map(len, saved.tasks)):,} open"
    state = "starting from the roots" if saved.from_roots else state
    line = f"Resuming {store.name}: {saved.stats.nodes:,} tasks bounded, {state}."
    if verdict.ignored:
        line += f" Changes in {listed(verdict.ignored)} are taken to be harmless."
    if unconfirmed:
        line += f" An earlier run went on although {listed(unconfirmed)} differed."
    if verdict.unrecorded and not saved.from_roots:
        line += (
            " The file is from an older release, which did not record "
            f"{listed(verdict.unrecorded)}. If any of that has changed, the result may be wrong."
        )
    return line


def _reasons(verdict: Verdict, identity: Identity) -> str:
    reasons = []
    if verdict.different:
        reasons.append(f"it differs in {listed(verdict.different)}")
    if verdict.unreadable:
        names = [_with_content(name, identity) for name in verdict.unreadable]
        reasons.append(f"{listed(names)} cannot be compared")
    if verdict.other_python:
        reasons.append(
            "another version of Python wrote it, so the code of "
            f"{listed(verdict.other_python)} cannot be compared"
        )
    if verdict.behind_probes:
        names = [_with_content(name, identity) for name in verdict.behind_probes]
        reasons.append(f"a few sampled values are the same, but {listed(names)} may have changed")
    if verdict.order:
        reasons.append(verdict.order.cause)
    return "; ".join(reasons)


def _remedy(verdict: Verdict) -> str:
    advice = " To have it checked, override fingerprint() to return the data itself."
    return advice * bool(verdict.unreadable) + f" {set_order.REMEDY}" * bool(verdict.order)


def _with_content(name: str, identity: Identity) -> str:
    part = identity.parts.get(name)
    return f"{name} (with {part.unreadable})" if part and part.unreadable else name


def listed(names: list[str]) -> str:
    rest = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {rest} more" if rest > 0 else "")
