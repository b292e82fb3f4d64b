"""Keys of the plant file that stand in place of each other."""

import pytest
from pydantic import ValidationError

from schemas.modes import ChainEvidence, Covariate, Transition
from schemas.plant import PartSpec
from schemas.sensors import Arrhenius
from schemas.subscriptions import Alertmanager, Webhook

ADDRESSES = {"url": "https://example.org/", "url_env": "URL"}


@pytest.mark.parametrize(
    ("model", "common", "keys"),
    [
        (Transition, {"from": "a", "to": "b"}, {"rate": 1, "weibull": {"shape": 2, "scale": 9}}),
        (ChainEvidence, {"sensor": "s"}, {"normal": {}, "bands": {"a": [0, 1]}}),
        (Covariate, {"sensor": "s"}, {"coefficient": 0, "exponent": 2}),
        (PartSpec, {}, {"installed": 0, "wear": 5}),
        (Arrhenius, {"reference": 20}, {"constant": 5000, "activation_energy": 0.4}),
        (Webhook, {"type": "webhook", "secret_env": "SECRET"}, ADDRESSES),
        (Alertmanager, {"type": "alertmanager"}, ADDRESSES),
    ],
)
def test_just_one_of_two_keys_is_wanted(model, common, keys):
    for key, value in keys.items():
        assert getattr(model.model_validate(common | {key: value}), key) is not None
    for wrong in (common, common | keys):
        with pytest.raises(ValidationError, match="give either " + " or ".join(keys)):
            model.model_validate(wrong)
