import numpy as np
import pytest

from overdin import Model
from overdin.acoustic.encoder import encoder_inputs
from overdin.acoustic.encoder_runtime import run_encoder
from overdin.acoustic.network import NetworkRun
from overdin.features.bands import FINE_BANK, log_bands
from overdin.pipeline.scorer import state_inputs
from overdin.training.adaptation.last_layers import Heard, SplitEncoder, SplitStateNetwork
from overdin.training.enhancers.pairs import analyze
from tests.support.engine import said, scene

MODEL = Model.load()


@pytest.fixture(scope="module")
def heard():
    audio = scene(0.3, said("open the garage"), 1)[: 153 * 160]
    return Heard(analyze(MODEL, log_bands(audio)), log_bands(audio, FINE_BANK)[:150])


def rejoined(split, heard):
    return split.activations(heard) @ split.layer[:, :-1].T + split.layer[:, -1]


def test_the_state_networks_parts_make_the_whole(heard):
    network = MODEL.state_network.network
    split, whole = SplitStateNetwork(network), NetworkRun(network)
    logits = rejoined(split, heard)
    expected = whole.feed(state_inputs(heard.frames))[-len(logits) :]
    np.testing.assert_allclose(logits, expected, atol=0.02)
    assert (split.with_layer(split.layer).weights == network.weights).all()


def test_the_encoders_parts_make_the_whole(heard):
    encoder = MODEL.second_pass.encoder
    split = SplitEncoder(encoder)
    inputs = encoder_inputs(heard.fine, heard.frames.enhanced, heard.frames.noise)
    np.testing.assert_allclose(rejoined(split, heard), run_encoder(encoder, inputs), atol=0.02)
    assert (split.with_layer(split.layer).output.weights == encoder.output.weights).all()
