"""A fitted chain as a plant file."""

from monitor.fitting.chain.fit import ChainFit
from monitor.fitting.plant_file import Keys, Naming, plant_keys, policy_keys, rounded
from schemas.costs import CostsSpec
from schemas.times import SECONDS


def chain_plant(fit: ChainFit, naming: Naming, costs: CostsSpec | None = None) -> Keys:
    per, working = SECONDS[naming.time_unit], [s for s in fit.states if s not in fit.down]
    states = dict.fromkeys(working, "degraded") | dict.fromkeys(working[:1], "up")
    mode = {
        "model": "chain",
        "states": states | dict.fromkeys(fit.down, "down"),
        "transitions": [
            {"from": a, "to": b, "rate": rounded(rate.value * per)}
            for (a, b), rate in fit.rates.items()
        ],
    }
    policy = (
        policy_keys(fit.gap, costs, per) if costs else {"inspect_every": rounded(fit.gap / per)}
    )
    return plant_keys(naming, {"modes": {naming.part or "condition": mode}, "policy": policy})
