"""Which tiers the environment allows."""

import os

import bbtemplate as bb

VARIABLE = "LIPSCHITZ_SIMPLEX_KERNELS"
AUTO, COMPILED, PYTHON = MODES = "auto", "compiled", "python"


def mode() -> str:
    if os.environ.get("NUMBA_DISABLE_JIT", "0").strip() not in ("", "0"):
        return PYTHON
    chosen = os.environ.get(VARIABLE) or AUTO
    if chosen not in MODES:
        raise bb.OptionError(f"{VARIABLE} must be one of {', '.join(MODES)}, not {chosen!r}")
    return chosen
