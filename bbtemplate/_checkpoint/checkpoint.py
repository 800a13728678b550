"""The checkpoint of one run: what is done about it at the start, and saving it."""

import math
import sys
from typing import Any

import attrs

from bbtemplate._checkpoint import wording
from bbtemplate._checkpoint.container import VERSION
from bbtemplate._checkpoint.contents import Saved
from bbtemplate._checkpoint.recognition import Recognition, Verdict
from bbtemplate._checkpoint.store import FileStore, Header, MemoryStore, Store
from bbtemplate._errors import CheckpointError, CheckpointWarning, warn
from bbtemplate._options import MemoryCheckpoint, Settings, sign_of
from bbtemplate._problem import AnyProblem
from bbtemplate._search.incumbents import Found
from bbtemplate._values.numbers import as_number

_CHEAP = 10.0  # seconds of search that are rather spent again than taken on trust


class Checkpoint:
    """Saves and loads the search of one problem."""

    def __init__(self, problem: AnyProblem[Any], settings: Settings) -> None:
        place = settings.checkpoint
        assert place is not None
        self._store: Store = (
            MemoryStore(place) if isinstance(place, MemoryCheckpoint) else FileStore(place)
        )
        self._settings, self._sign = settings, sign_of(problem)
        self._recognition = Recognition(problem, outlives_process=settings.saves_to_file)

    def load(self) -> Saved | None:
        """What to go on from, or None to start afresh. The store is left as it is."""
        header = self._store.header()
        saved = None if header is None else self._resume(header)
        self._recognition.probe()
        self._recognition.take_samples()
        return saved

    def save(self, saved: Saved, *, final: bool) -> None:
        self._store.write(self._recognition.header(final=final), saved, final=final)

    def _resume(self, header: Header) -> Saved | None:
        self._require_same_kind(header)
        verdict = self._recognition.judge(header)
        if self._settings.resume == "anyway":
            return self._go_on(self._store.saved(), verdict)
        if verdict.different:
            raise self._refusal(verdict.different, header)
        if verdict.order and verdict.order.is_harmful:
            raise CheckpointError(wording.disordered(self._store, verdict.order.cause))
        saved = self._store.saved()
        if verdict.is_doubtful and self._is_cheap(saved, verdict):
            warn(
                wording.afresh(self._store, verdict, self._recognition.identity), CheckpointWarning
            )
            self._recognition.forget()
            return None
        unreadable = self._recognition.identity.unreadable
        changed = [name for name in verdict.behind_probes if name not in unreadable]
        if changed and saved.finished:  # nothing is left to go on with but a suspect answer
            raise self._refusal(changed, header)
        return self._go_on(saved, verdict)

    @property
    def _kind(self) -> dict[str, str]:
        return self._recognition.identity.kind

    def _refusal(self, names: list[str], header: Header) -> CheckpointError:
        classes = header["problem"]["class"], self._kind["class"]
        parts = self._recognition.identity.parts
        has_texts = any(parts[name].has_texts for name in names if name in parts)
        message = wording.refusal(self._store, names, *classes, has_texts=has_texts)
        fingerprint = self._recognition.fingerprint
        if header.get("version", VERSION) < VERSION and fingerprint.library and fingerprint.revise:
            message += wording.older_release(fingerprint.library)
        return CheckpointError(message)

    def _require_same_kind(self, header: Header) -> None:
        """No option helps here: the stored bounds or tasks would be read as something else."""
        for key in "sense", "granularity":
            if header["problem"][key] != self._kind[key]:
                difference = f"its {key} is {header['problem'][key]!r}, not {self._kind[key]!r}"
                raise CheckpointError(wording.foreign(self._store, difference))

    def _is_cheap(self, saved: Saved, verdict: Verdict) -> bool:
        """Whether to start afresh loses little. A series of limited runs would never end."""
        settings = self._settings
        limits = settings.time_limit, settings.node_limit, settings.budgets or None
        runs_to_end = limits == (None, None, None) and not verdict.behind_probes
        return saved.stats.seconds < _CHEAP and (saved.finished or runs_to_end)

    def _go_on(self, saved: Saved, verdict: Verdict) -> Saved:
        recognition = self._recognition
        revised = self._revised(saved, verdict) if verdict.different else None
        if revised is not None:
            recognition.forget()
            warn(wording.revised(self._store, verdict), CheckpointWarning)
        elif verdict.different or verdict.is_doubtful:
            warn(wording.on_trust(self._store, verdict, recognition.identity), CheckpointWarning)
        if self._settings.saves_to_file and sys.stderr is not None:
            line = wording.resuming(self._store, revised or saved, verdict, recognition.unconfirmed)
            print(line, file=sys.stderr, flush=True)
        if revised is None:
            names = recognition.unconfirmed + verdict.different + verdict.behind_probes
            recognition.unconfirmed = list(dict.fromkeys(names))
        return revised or self._converted(saved)

    def _converted(self, saved: Saved) -> Saved:
        if convert := self._recognition.convert:
            for block in saved.tasks:
                is_batch = self._kind["granularity"] == "batch"
                block.tasks = convert(block.tasks) if is_batch else list(map(convert, block.tasks))
        return saved

    def _revised(self, saved: Saved, verdict: Verdict) -> Saved | None:
        """What is left if the problem itself says which of the stored solutions still hold."""
        fingerprint = self._recognition.fingerprint
        if fingerprint.revise is None:
            return None
        changed = verdict.items
        solutions = [found.solution for found in saved.found if found.solution is not None]
        valid = fingerprint.revise(changed, solutions)
        if valid is None:
            return None
        # The memos of a problem with black boxes hold their values.
        keeps_memos = fingerprint.probes and changed.isdisjoint(fingerprint.probes)
        stats = saved.stats
        return attrs.evolve(
            saved,
            tasks=[],
            dropped=-math.inf,
            finished=False,
            bound=-math.inf,
            found=[Found(self._cost(value), x, stats.seconds, stats.nodes) for value, x in valid],
            memos=saved.memos if keeps_memos else {},
        )

    def _cost(self, value: object) -> float:
        if (number := as_number(value)) is None:
            raise CheckpointError(f"revise gave the value {value!r}, which is not a number.")
        return self._sign * number
