"""An objective given as file.py:function."""

import codecs
import contextlib
import inspect
import re
import sys
import traceback
import types
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs
import cloudpickle

from lipschitz_simplex._cli.errors import InputError

_REFERENCE = re.compile(r"(?P<path>.+\.py)(?::+(?P<name>\w*))?", re.IGNORECASE)


@attrs.frozen
class FunctionFile:
    """A function in the user's file. Unlike a formula, the file is run as any script would be."""

    path: Path
    name: str

    @classmethod
    def named_by(cls, text: str) -> "FunctionFile | None":
        """What `text` refers to, or None if it is a formula."""
        match = _REFERENCE.fullmatch(text.strip())
        return match and cls(Path(match["path"]).expanduser(), match["name"] or "")

    def load(self, variables: Sequence[str]) -> Callable[..., Any]:
        """The function, made to take the variables as one array."""
        module = self._run()
        func = getattr(module, self.name, None)
        if not callable(func):
            found = [
                f"{self.path}:{name}"
                for name, value in vars(module).items()
                if callable(value) and getattr(value, "__module__", None) == module.__name__
            ]
            problem = f"has no function {self.name!r}" if self.name else "needs a function's name"
            advice = f"Try {' or '.join(found)}." if found else "It defines none."
            raise InputError(f"{self.path} {problem}. {advice}")
        return _taking_one_array(func, self.name, variables)

    @contextlib.contextmanager
    def blamed_for_errors(self) -> Iterator[None]:
        """Report an exception from the file's code by its line, rather than by a traceback."""
        try:
            yield
        except (Exception, SystemExit) as error:
            frames = re.findall(
                rf'File "{re.escape(str(self.path.resolve()))}", line (\d+)',
                "".join(traceback.format_exception(error)),  # holds other ranks' frames too
            )
            if not frames or type(error).__module__.startswith("lipschitz_simplex"):
                raise
            what = f"{type(error).__name__}: {getattr(error, 'msg', None) or error}"
            raise InputError(f"{self.path}, line {frames[-1]}: {what}") from error

    def _run(self) -> types.ModuleType:
        path = self.path.resolve()
        try:
            source = path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}.") from None
        module = types.ModuleType(f"_objective_{path.stem}")  # a name that shadows no other
        module.__file__ = str(path)
        sys.modules[module.__name__] = module
        sys.path.append(str(path.parent))  # for the file's own imports
        cloudpickle.register_pickle_by_value(module)  # workers cannot import it by that name
        with self.blamed_for_errors():
            exec(self._compile(source), vars(module))
        return module

    def _compile(self, source: bytes) -> types.CodeType:
        is_utf16 = source.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as from Windows
        try:
            text = source.decode("utf-16") if is_utf16 else source
            return compile(text, self.path.resolve(), "exec")
        except SyntaxError as error:
            raise InputError(f"{self.path}, line {error.lineno or 1}: {error.msg}") from None
        except ValueError:
            raise InputError(f"{self.path} is not Python text. Save it as UTF-8.") from None


def _taking_one_array(
    func: Callable[..., Any], name: str, variables: Sequence[str]
) -> Callable[..., Any]:
    """Pass f(x) on as it is. Hand f(a, b) its variables by name, or else in their order."""
    try:
        parameters = inspect.signature(func).parameters
    except ValueError:  # built in
        return func
    required = [
        p.name
        for p in parameters.values()
        if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]
    if len(variables) > 1 and set(required) <= set(variables) <= set(parameters):
        return lambda x: func(**{variable: x[i] for i, variable in enumerate(variables)})
    if len(required) == 1 or (parameters and not required):
        return func
    if len(required) == len(variables) and not set(required) & set(variables):
        return lambda x: func(*(x[i] for i in range(len(variables))))
    raise InputError(
        f"{name}({', '.join(parameters)}) does not fit the variables {', '.join(variables)}. "
        "It must take one array, or an argument named after each variable."
    )
