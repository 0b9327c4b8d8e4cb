"""The networks as they are run, against PyTorch's outputs: stored ones, and fresh ones."""

from copy import deepcopy

import numpy as np
import pytest

from overdin import Model
from overdin.acoustic import byte_layer, onnx_graph
from overdin.acoustic.encoder import STRIDE, WEIGHT_PEAK, Linears
from overdin.acoustic.encoder_runtime import run_encoder
from overdin.acoustic.network import NetworkRun
from overdin.enhance.band_split import BandSplitRun
from overdin.features.scale import BANDS
from tests.support.golden import from_pytorch, stored
from tests.support.requirements import require_avx2, require_module


@pytest.fixture(scope="module", params=["stored", "fresh"])
def golden(request):
    return stored() if request.param == "stored" else require_module("torch") and from_pytorch()


def layers_of(encoder):
    return {name: layer for name, layer in encoder._asdict().items() if isinstance(layer, Linears)}


def test_the_recurrent_network_in_any_pieces(golden):
    inputs, expected = golden.network_example
    whole, run = NetworkRun.of(golden.network).feed(inputs), NetworkRun.of(golden.network)
    np.testing.assert_allclose(whole, expected, atol=0.03)
    pieces = [run.feed(piece) for piece in np.split(inputs, [1, 1, 9])]
    np.testing.assert_array_equal(np.concatenate(pieces), whole)


def test_the_band_split_network_in_any_pieces(golden):
    (inputs, expected), run = golden.band_split_example, BandSplitRun(golden.band_split)
    pieces = [run.feed(piece) for piece in np.split(inputs, [1, 3, 4])]
    np.testing.assert_allclose(np.concatenate(pieces), expected, atol=1e-5)


@pytest.mark.parametrize("in_onnx_runtime", [True, False])
def test_the_encoder_with_the_quickest_products(golden, monkeypatch, in_onnx_runtime):
    if not in_onnx_runtime:
        require_avx2()
    monkeypatch.setattr(byte_layer, "is_quickest", lambda: not in_onnx_runtime)
    monkeypatch.setattr(onnx_graph, "_products_overflow", lambda: pytest.fail("it was asked"))
    inputs, expected = golden.encoder_example
    logits = run_encoder(deepcopy(golden.encoder), inputs, shared=True)
    assert np.abs(logits - expected).max() < 0.1 * expected.std()


def test_the_larger_weights_of_an_older_encoder_do_not_overflow(golden):
    def widened(layer):
        weights = np.rint(layer.weights * (127 / WEIGHT_PEAK)).astype(np.int8)
        return layer._replace(weights=weights, scales=layer.scales * np.float32(WEIGHT_PEAK / 127))

    older = golden.encoder._replace(**{k: widened(v) for k, v in layers_of(golden.encoder).items()})
    inputs, expected = golden.encoder_example
    assert np.abs(run_encoder(older, inputs, shared=True) - expected).max() < 0.1 * expected.std()


def test_an_encoder_that_hears_the_noise(golden):
    encoder, (inputs, _) = golden.encoder, golden.encoder_example
    rng = np.random.default_rng(0)
    projection = rng.standard_normal((STRIDE * 2 * BANDS, len(encoder.first_bias)), "f")
    older = deepcopy(encoder)._replace(noise_projection=projection)
    estimates = rng.random((len(inputs), 2 * BANDS), "f")
    plain = run_encoder(encoder, inputs)
    zeroed, heard = (run_encoder(older, np.hstack((inputs, k * estimates))) for k in (0, 1))
    assert np.abs(zeroed - plain).max() < 0.05 * plain.std() < np.abs(heard - plain).mean()


def test_the_shipped_encoder_takes_the_quickest_products():
    layers = layers_of(Model.load().second_pass.encoder).values()
    assert max(np.abs(layer.weights).max() for layer in layers) == WEIGHT_PEAK
