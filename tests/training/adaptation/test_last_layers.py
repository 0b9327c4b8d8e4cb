from copy import deepcopy

import numpy as np
import pytest

from overdin import Model
from overdin.acoustic.encoder import encoder_inputs
from overdin.acoustic.encoder_runtime import run_encoder
from overdin.acoustic.network import NetworkRun
from overdin.features.bands import FINE_BANK, log_bands
from overdin.pipeline.scorer import state_inputs
from overdin.training.adaptation.last_layers import SplitEncoder, SplitStateNetwork
from overdin.training.inputs import NetworkInputs, run_front_end
from tests.support.engine import said, scene

MODEL = Model.load()


@pytest.fixture(scope="module")
def recording():
    audio = scene(0.3, said("open the garage"), 1)[: 153 * 160]
    return NetworkInputs(run_front_end(MODEL, log_bands(audio)), log_bands(audio, FINE_BANK)[:150])


def rejoined(split, recording):
    return split.activations(recording) @ split.layer[:, :-1].T + split.layer[:, -1]


def test_the_state_networks_parts_make_the_whole(recording):
    network = MODEL.state_network.network
    split, whole = SplitStateNetwork(network), NetworkRun.of(network)
    logits = rejoined(split, recording)
    expected = whole.feed(state_inputs(recording.frames))[-len(logits) :]
    np.testing.assert_allclose(logits, expected, atol=0.02)
    assert (split.with_layer(split.layer).weights == network.weights).all()


def test_the_encoders_parts_make_the_whole(recording):
    encoder = MODEL.second_pass.encoder
    split = SplitEncoder(encoder)
    inputs = encoder_inputs(recording.fine_bands)
    np.testing.assert_allclose(rejoined(split, recording), run_encoder(encoder, inputs), atol=0.02)
    assert (split.with_layer(split.layer).output.weights == encoder.output.weights).all()


def test_an_old_encoder_is_given_the_estimates_that_it_reads(recording):
    encoder, (frames, fine) = MODEL.second_pass.encoder, recording
    shape = 4 * frames.noise.shape[1], len(encoder.first_bias)
    projection = np.random.default_rng(0).normal(0, 0.02, shape).astype("f")
    old = deepcopy(encoder)._replace(noise_projection=projection)
    expected = run_encoder(old, encoder_inputs(fine, frames.enhanced, frames.noise))
    np.testing.assert_allclose(rejoined(SplitEncoder(old), recording), expected, atol=0.02)
    assert np.abs(expected - recording.encoder_outputs(encoder)).max() > 0.5
