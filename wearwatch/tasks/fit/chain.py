"""`wearwatch fit chain`, in words."""

from collections.abc import Sequence

from monitor.fitting.chain.checking import check_chain
from monitor.fitting.chain.fit import Inspections, fit_chain
from monitor.fitting.chain.plant_file import chain_plant
from monitor.fitting.plant_file import Naming
from schemas.costs import CostsSpec
from schemas.errors import option
from schemas.times import SECONDS
from wearwatch.findings import Findings, FitNote
from wearwatch.plots import studies
from wearwatch.tasks.fit import verdicts
from wearwatch.tasks.fit.common import Fit
from wearwatch.tasks.tables import table_of


def fit(
    histories: Sequence[Inspections],
    naming: Naming,
    down: Sequence[str],
    costs: CostsSpec | None = None,
) -> Fit:
    fitted, per = fit_chain(histories, down), SECONDS[naming.time_unit]
    rates = {arc: rate.through(lambda x: x * per) for arc, rate in fitted.rates.items()}
    checked = check_chain(histories, fitted)
    size = (
        f"{len(rates)} rates among {len(fitted.states)} states were fitted to "
        f"{fitted.seen.total():,} pairs of inspections in {len(histories):,} lives."
    )
    notes = [
        size,
        FitNote(
            "These states count as down: %s. Name other states with %s.",
            ", ".join(fitted.down),
            option("--down"),
        ),
    ]
    tables = {
        "Rates": [["from", "to", f"per {naming.time_unit}", "95% low", "95% high"]]
        + [[*arc, *(f"{x:.4g}" for x in rate)] for arc, rate in rates.items()],
        "Goodness of fit": [["state", "next state", "times seen", "times expected"]]
        + [
            [*arc, str(fitted.seen[arc]), f"{fitted.expected[arc]:.1f}"]
            for arc in sorted(fitted.seen, key=lambda arc: [fitted.states.index(s) for s in arc])
        ],
    }
    listed = [{"from": a, "to": b, **rate._asdict()} for (a, b), rate in rates.items()]
    numbers = {"unit": naming.time_unit, "rates": listed, "check": checked and checked._asdict()}
    return Fit(
        chain_plant(fitted, naming, costs),
        Findings(verdicts.of_chain(checked), tables, numbers, notes),
        {"rates": table_of("from to value low high", listed)},
        lambda: studies.of_chain(fitted, naming),
    )
