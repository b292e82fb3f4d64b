"""Commands that learn models, and test them."""

from collections.abc import Callable
from typing import Any

from typer import Typer

from wearwatch.cli.arguments import Json, Report, options_of
from wearwatch.tasks import backtest as backtests
from wearwatch.tasks import printing
from wearwatch.tasks.fit import fit_chain, fit_degradation, fit_health, fit_life, fit_normal

fit = Typer(
    help="Learn a model from history, and print it as a plant file.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


def _add(name: str, task: Callable[..., Any], summary: str) -> None:
    @fit.command(name, help=summary)
    @options_of(task)
    def command(json: Json = False, report: Report = None, **options: Any) -> None:
        printing.show_fit(task(**options), report, json=json)


_add("degradation", fit_degradation, "From levels measured over time, such as crack lengths.")
_add(
    "life",
    fit_life,
    "From ages at failure and of units that have not failed, or from dated work orders.",
)
_add("chain", fit_chain, "From states found at periodic inspections.")
_add(
    "normal",
    fit_normal,
    "From healthy history of many sensors: what each should read, and one joint alarm.",
)
_add("health", fit_health, "From many sensors and the dates of failures. No limit is needed.")


@options_of(backtests.backtest)
def backtest(json: Json = False, report: Report = None, **options: Any) -> None:
    """Measure how well forecasts, or alarms, do on history that they have not seen.

    With --limit it tests 'fit degradation', with --faults or --proof alarms, and with none of them
    'fit health'.
    """
    printing.show(backtests.backtest(**options), report, json=json)
