"""The way back from a model file to training."""

import numpy as np

from overdin import Model
from tests.support.golden import stored
from tests.support.requirements import require_module

torch = require_module("torch")
encoder_module = require_module("overdin.training.neural.encoder_module")
module = require_module("overdin.training.neural.module")


def test_an_encoder_survives_the_way_back_to_training():
    golden = stored()
    (inputs, expected), twin = (
        golden.encoder_example,
        encoder_module.TrainableEncoder.of(golden.encoder),
    )
    with torch.no_grad():
        logits = np.hstack(
            [twin(torch.tensor(inputs)[None], shared)[0] for shared in (False, True)]
        )
    assert np.abs(logits - expected).max() < 0.1 * expected.std()


def test_a_state_network_survives_the_way_back_to_training():
    network = Model.load().state_network.network
    for field, again in zip(network, module.TrainableNetwork.of(network).export(), strict=True):
        np.testing.assert_allclose(again, field, rtol=1e-4)
