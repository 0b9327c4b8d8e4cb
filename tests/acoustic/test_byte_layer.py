"""The encoder's layers with 16-bit sums, against products of floats."""

import math

import numpy as np
import pytest

from overdin.acoustic import byte_layer
from overdin.acoustic.byte_layer import ByteLayer
from overdin.acoustic.encoder import WEIGHT_PEAK, Linears
from tests.support.requirements import require_avx2

INPUTS, OUTPUTS = 256, 48


@pytest.fixture(autouse=True)
def avx2():
    require_avx2()


def layers_with(weights):
    inputs, outputs = weights.shape
    scales, biases = np.full((1, outputs), 0.005, "f"), np.linspace(-1, 1, outputs, dtype="f")[None]
    return Linears(weights[None].astype(np.int8), scales, biases, np.ones((1, inputs), "f"))


def in_floats(layers, x):
    return x @ layers.weights[0].astype("f") * layers.scales[0] + layers.biases[0]


def random_layers(rng):
    return layers_with(rng.normal(0, 16, (INPUTS, OUTPUTS)).clip(-WEIGHT_PEAK, WEIGHT_PEAK))


@pytest.mark.parametrize("rows", [1, 5, 6, 13])
def test_any_number_of_rows_of_any_size(rows):
    rng = np.random.default_rng(rows)
    layers, sizes = random_layers(rng), np.geomspace(1e-3, 1e3, rows, dtype="f")[:, None]
    x = rng.standard_normal((rows, INPUTS), "f") * sizes
    error = ByteLayer(layers, 0, normalized=False, gelu=False)(x) - in_floats(layers, x)
    assert np.abs(error / sizes).max() < 0.1


def test_inputs_that_match_the_largest_weights_do_not_overflow():
    weights = np.random.default_rng(0).choice([-WEIGHT_PEAK, WEIGHT_PEAK], (INPUTS, OUTPUTS))
    weights[:, 0] = WEIGHT_PEAK
    layers, x = layers_with(weights), np.vstack((weights.T, -weights.T)).astype("f", order="C")
    found, expected = ByteLayer(layers, 0, normalized=False, gelu=False)(x), in_floats(layers, x)
    assert np.abs(found - expected).max() < 0.1 * expected.max()


def test_a_row_of_zeros_gives_the_biases():
    layers = random_layers(np.random.default_rng(0))
    found = ByteLayer(layers, 0, normalized=True, gelu=False)(np.zeros((1, INPUTS), "f"))
    np.testing.assert_array_equal(found, layers.biases)


def test_normalization_comes_first_and_gelu_last():
    rng = np.random.default_rng(0)
    layers, x = random_layers(rng), rng.standard_normal((7, INPUTS), "f")
    x = (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)
    plain = in_floats(layers, x)
    expected = plain * (1 + np.vectorize(math.erf)(plain / math.sqrt(2))) / 2
    found = ByteLayer(layers, 0, normalized=True, gelu=True)(5 * x + 3)
    np.testing.assert_allclose(found, expected, atol=0.1)


def test_it_gives_back_the_weights_of_any_outputs():
    layers, outputs = random_layers(np.random.default_rng(0)), np.array([OUTPUTS - 1, 0, 3, 3])
    found = ByteLayer(layers, 0, normalized=False, gelu=False).weights_of(outputs)
    np.testing.assert_array_equal(found, layers.weights[0].T[outputs])


def test_layers_that_it_cannot_run_are_declined(monkeypatch):
    monkeypatch.setattr(byte_layer, "is_quickest", lambda: True)
    monkeypatch.setattr(byte_layer, "is_available", lambda: True)
    assert ByteLayer.suits(layers_with(np.full((INPUTS, OUTPUTS), -WEIGHT_PEAK)))
    assert not ByteLayer.suits(layers_with(np.full((INPUTS, OUTPUTS), -WEIGHT_PEAK - 1)))
    assert not ByteLayer.suits(layers_with(np.ones((INPUTS + 4, OUTPUTS))))
    assert not ByteLayer.suits(layers_with(np.ones((INPUTS, OUTPUTS + 1))))
