"""Log records and warnings of a worker, treated as if they had arisen in the calling process."""

import logging
import sys
import warnings
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from bbtemplate._transport.sockets import Report

_PLAIN = str, int, float, type(None)


@attrs.frozen
class Logged(Report):
    """The fields of a log record."""

    fields: dict[str, Any]

    def deliver(self) -> None:
        record = logging.makeLogRecord(self.fields)
        logging.getLogger(record.name).handle(record)


@attrs.frozen
class Warned(Report):
    """A warning that has passed the filters."""

    text: str
    category: type[Warning]
    filename: str
    line: int

    def deliver(self) -> None:
        """The registry of the warning's module knows whether it has been shown already."""
        namespaces = [getattr(module, "__dict__", {}) for module in list(sys.modules.values())]
        in_file = (names for names in namespaces if names.get("__file__") == self.filename)
        home = next(in_file, vars(sys.modules["__main__"]))
        registry = home.setdefault("__warningregistry__", {})
        where = self.filename, self.line, home["__name__"]
        warnings.warn_explicit(self.text, self.category, *where, registry)


class Reporting:
    """What the calling process logs, warns of and raises. Made there, and applied in a worker."""

    def __init__(self) -> None:
        named = logging.root.manager.loggerDict.items()
        loggers = {name: one for name, one in named if isinstance(one, logging.Logger)}
        self._loggers = {
            name: (logger.level, bool(logger.handlers))
            for name, logger in (loggers | {"": logging.root}).items()
        }
        self._disabled_level = logging.root.manager.disable
        # Categories go by name, so that no worker imports a package only to filter its warnings.
        self._filters = [
            (action, text, (category.__module__, category.__name__), module, line)
            for action, text, category, module, line in warnings.filters
            if isinstance(category, type)
        ]
        self._floating_point_errors: Any = {
            kind: action for kind, action in np.geterr().items() if action not in ("call", "log")
        }

    def apply(self, report: Callable[[Report], None]) -> None:
        np.seterr(**self._floating_point_errors)
        self._forward_log_records(report)
        self._forward_warnings(report)

    def _forward_log_records(self, report: Callable[[Report], None]) -> None:
        logging.disable(self._disabled_level)
        for name, (level, has_handlers) in self._loggers.items():
            logger = logging.getLogger(name)
            logger.setLevel(level)
            logger.propagate = True
            if has_handlers:  # importing a module may have installed the same ones here
                logger.handlers.clear()
        logging.root.addHandler(_Forwarder(report))

    def _forward_warnings(self, report: Callable[[Report], None]) -> None:
        def show(text: object, category: type[Warning], filename: str, line: int, *_: Any) -> None:
            report(Warned(str(text), category, filename, line))

        filters: Any = warnings.filters
        warnings.resetwarnings()
        for action, text, (home, name), module, line in self._filters:
            if category := getattr(sys.modules.get(home), name, None):
                filters.append((action, text, category, module, line))
        warnings.showwarning = show  # type: ignore[assignment]


class _Forwarder(logging.Handler):
    def __init__(self, report: Callable[[Report], None]) -> None:
        super().__init__()
        self._report = report

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self.format(record)  # sets `message` and `exc_text`
            fields = vars(record) | {"msg": record.message, "args": None, "exc_info": None}
            plain = {k: v if type(v) in _PLAIN else str(v) for k, v in fields.items()}
            self._report(Logged(plain))
        except Exception:
            self.handleError(record)
