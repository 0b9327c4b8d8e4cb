"""The state network rests in silence, and misses no speech for it."""

import pytest

from overdin import Final, Model, Recognizer
from overdin.acoustic.state_network import GatedNetwork, run_gated
from overdin.pipeline.front_end import frames_of
from overdin.pipeline.scorer import state_inputs
from tests.support.engine import hiss, only, run, said, scene

RECOGNIZER = Recognizer()


def test_noise_alone_is_not_scored():
    model = Model.load()
    frames = frames_of(model, hiss(9, 0.01))
    gated = GatedNetwork.of(*model.state_network)
    logits = run_gated(gated, state_inputs(frames), frames.cues.classes, frames.cues.audible)
    assert len(logits) > 300 and (logits != gated.silent_logits).any(axis=1).sum() < 30


@pytest.mark.parametrize("text", ["five", "six three", "four"])
def test_a_soft_first_sound_after_a_long_silence_is_heard_whatever_the_chunks(text):
    audio = scene(4, said(text), 3, said(text), 1.5, rms=0.004)
    finals = only(Final, run(RECOGNIZER, audio))
    assert [final.text for final in finals] == [text, text]
    assert finals[0].words[0].start == pytest.approx(4, abs=0.15)
    assert only(Final, run(RECOGNIZER, audio, 321)) == finals
