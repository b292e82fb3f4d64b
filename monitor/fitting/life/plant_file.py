"""A life distribution as a plant file."""

from monitor.fitting.life.fit import CovariateColumn, LifeFit, Lives
from monitor.fitting.plant_file import Keys, Naming, plant_keys, policy_keys, rounded
from schemas.costs import CostsSpec
from schemas.errors import InputError, option
from schemas.units import convert

# The first guess that `fit life` prints when it is given no costs.
_RISK = 0.1


def life_plant(fit: LifeFit, lives: Lives, naming: Naming, costs: CostsSpec | None = None) -> Keys:
    """A plant file for a fitted life distribution.

    Temperature becomes an Arrhenius stress. Another covariate multiplies a Weibull's hazard, with
    the coefficient -slope / σ. For a lognormal it becomes a stress, with the coefficient -slope.
    """
    life, sigma = rounded(fit.scale.value), fit.sigma.value
    mode: Keys = {"model": "weibull", "shape": rounded(1 / sigma), "scale": life}
    if fit.law == "lognormal":
        mode = {"model": "lognormal", "median": life, "sigma": rounded(sigma)}
    sensors: Keys = {column.name: {"stuck_after": "auto"} for column in lives.columns}
    stresses: Keys = {}
    for column, (slope, _, _) in zip(lives.columns, fit.slopes, strict=True):
        if column.effect != "arrhenius":
            # A table of lives cannot show whether it is set or measured. A temperature is measured.
            sensors[column.name]["stuck_after"] = "never"
        reference = reference_of(column, naming)
        key = "exponent" if column.effect == "power" else "coefficient"
        if column.effect == "arrhenius":
            if slope <= 0:
                raise InputError(
                    f"life does not shorten as {column.name} rises, as Arrhenius's law needs; "
                    f"try {option('--covariate', column.name)}"
                )
            sensors[column.name]["unit"] = naming.thermometer_unit
            law = {"arrhenius": {"reference": reference, "constant": rounded(1000 * slope)}}
        elif fit.law == "lognormal":
            name = "power" if column.effect == "power" else "exponential"
            law = {name: {"reference": reference, key: rounded(-slope)}}
        else:
            covariate = {
                "sensor": column.name,
                key: rounded(-slope / sigma),
                "reference": reference,
            }
            mode.setdefault("covariates", []).append(covariate)
            continue
        stresses[column.name] = {"sensor": column.name, "always": True, **law}
    machine: Keys = {"sensors": sensors} if sensors else {}
    if stresses:
        machine["stresses"], mode["stresses"] = stresses, list(stresses)
    # A first guess: four inspections before 10% have failed.
    interval = rounded(fit.b10.value / 4, 1)
    policy = (
        policy_keys(interval, costs, 1.0) if costs else {"inspect_every": interval, "risk": _RISK}
    )
    return plant_keys(naming, machine | {"modes": {naming.part or "life": mode}, "policy": policy})


def reference_of(column: CovariateColumn, naming: Naming) -> float:
    """In the sensor's own unit."""
    if column.effect != "arrhenius":
        return column.reference
    return round(convert(column.reference, "K", naming.thermometer_unit), 6)
