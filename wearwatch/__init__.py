"""Condition monitoring from Python: control charts, fits, backtests, replays and system models.

    fit = wearwatch.fit_degradation(frame, limit=70)
    wearwatch.replay(fit, frame).to_pandas()

The names in `__all__`, and the types in `wearwatch.results`, are public. The rest of this package
is the command line, the HTTP API and the file readers.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "InputError",
    "analyze",
    "backtest",
    "chart",
    "fit_chain",
    "fit_degradation",
    "fit_health",
    "fit_life",
    "fit_normal",
    "replay",
    "simulate",
]

if TYPE_CHECKING:
    from schemas.errors import InputError
    from wearwatch.notebook import (
        analyze,
        backtest,
        chart,
        fit_chain,
        fit_degradation,
        fit_health,
        fit_life,
        fit_normal,
        replay,
        simulate,
    )
else:
    # Each is imported when first used, as `wearwatch --help` cannot wait for Pydantic. No module
    # of this package may have one of these names: importing it would hide the function.
    def __getattr__(name: str) -> object:
        if name == "results":
            return import_module("wearwatch.results")
        if name not in __all__:
            raise AttributeError(f"module 'wearwatch' has no attribute {name!r}")
        home = "schemas.errors" if name == "InputError" else "wearwatch.notebook"
        return getattr(import_module(home), name)

    def __dir__() -> list[str]:
        return [*__all__, "results"]
