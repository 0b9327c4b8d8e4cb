"""The trainable networks against their twins that recognition runs."""

import numpy as np
import pytest

from overdin import Model
from overdin.acoustic import onnx_graph
from overdin.acoustic.encoder import INPUTS
from overdin.acoustic.encoder_runtime import run_encoder
from overdin.enhance.narrow_bands import NARROW_BANDS
from overdin.enhance.refiner import FEATURES, RefinerRun
from tests.support.requirements import require_module

torch = require_module("torch")
encoder_module = require_module("overdin.training.neural.encoder_module")
module = require_module("overdin.training.neural.module")


@pytest.mark.parametrize("overflow_guarded", [True, False])
def test_the_exported_encoder_gives_the_trained_ones_logits(monkeypatch, overflow_guarded):
    if overflow_guarded:
        monkeypatch.setattr(onnx_graph, "_products_overflow", lambda: True)
    torch.manual_seed(0)
    encoder, inputs = (
        encoder_module.TrainableEncoder(128, 2, np.zeros(20, "f")),
        torch.rand(1, 52, INPUTS),
    )
    with torch.no_grad():
        for parameter in encoder.parameters():
            parameter += 0.05 * torch.randn_like(parameter)
        expected = encoder(inputs)[0].numpy()
        exported = encoder.export([inputs])
        again = encoder_module.TrainableEncoder.of(exported)(inputs)[0]
    for logits in run_encoder(exported, inputs[0].numpy()), again.numpy():
        assert np.abs(logits - expected).max() < 0.1 * expected.std()


def test_a_state_network_survives_the_way_back_to_training():
    network = Model.load().state_network.network
    for own, again in zip(network, module.TrainableNetwork.of(network).export(), strict=True):
        np.testing.assert_allclose(again, own, rtol=1e-4)


def test_the_exported_refiner_gives_the_trained_ones_corrections_in_any_pieces():
    torch.manual_seed(0)
    trained = require_module("overdin.training.neural.refiner_module").TrainableRefiner().eval()
    inputs = torch.randn(12, 1, NARROW_BANDS, FEATURES)
    expected, run = trained(inputs)[:, 0].detach().numpy(), RefinerRun(trained.export())
    pieces = [run.feed(piece) for piece in np.split(inputs[:, 0].numpy(), [1, 3, 10])]
    np.testing.assert_allclose(np.concatenate(pieces), expected, atol=1e-5)
