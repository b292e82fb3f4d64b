"""The words that open a fit: whether it knows more than age alone does."""

from collections.abc import Sequence

import numpy as np

from monitor.fitting.chain.checking import ChainCheck
from monitor.fitting.degradation.checking import Check
from monitor.fitting.degradation.levels import History
from schemas.errors import option
from wearwatch.findings import FitNote

_UNCHECKED = (
    "Verdict: unchecked. Too few lives have ended to test the fit on assets left out of it, so its "
    "forecasts may be worse than going by age."
)


def of_level(check: Check | None, sensor: str) -> str:
    if check is None:
        return _UNCHECKED
    verdict = "foretells failure" if check.foretells else "is not shown to foretell failure"
    doubt = " That gain may be chance." * (check.error < check.age_error and not check.foretells)
    return (
        f"Verdict: {sensor} {verdict}. On {check.lives} lives left out of the fit, forecasts "
        f"missed by {check.error:.1f}% of life, against {check.age_error:.1f}% for age alone."
        f"{doubt} The 90% interval held {check.coverage:.0f}% of the time."
    )


def of_method(check: Check | None, sensor: str) -> list[str]:
    if check is None or check.widths is None:
        return []
    if not check.widths.weight:
        return [f"Forecasts go by age alone, unless {sensor} does what it did in no past life."]
    return [
        "An asset's own pace says too little, so forecasts start from the fleet's lives, and "
        f"follow those in which {sensor} went the same way."
    ]


def of_failures(histories: Sequence[History], limit: float, rising: bool, sensor: str) -> list[str]:
    """What to say of the assets that were reported failed short of the limit."""
    levels = [
        each.levels[-1]
        for each in histories
        if each.failed is not None and each.crossing(limit, rising) is None
    ]
    if not levels:
        return []
    return [
        FitNote(
            "Take care: %s more were reported failed short of the limit, with %s last near %.4g. "
            "Their lives end there; check %s.",
            len(levels),
            sensor,
            np.median(levels),
            option("--limit"),
        )
    ]


def of_chain(check: ChainCheck | None) -> str:
    if check is None:
        return _UNCHECKED
    verdict = "foretell failure" if check.foretells else "are not shown to foretell failure"
    text = (
        f"Verdict: the states {verdict}. On lives left out of the fit, with {check.failures} "
        f"failures, the chance of being down by the next inspection had {abs(check.skill):.0f}% "
        f"{'less' if check.skill >= 0 else 'more'} square error than by age alone."
    )
    return text + " 'wearwatch fit life' would serve better." * (check.skill < 0)
