"""The state network rests in silence, and misses no speech for it."""

from unittest.mock import patch

import pytest

from overdin import Final, Model, Recognizer
from overdin.acoustic.network import NetworkRun
from tests.support.engine import hiss, only, run, said, scene

RECOGNIZER = Recognizer()


def test_noise_alone_is_not_scored():
    inputs = int(Model.load().state_network.network.sizes[0])
    with patch.object(NetworkRun, "feed", autospec=True, side_effect=NetworkRun.feed) as feed:
        run(RECOGNIZER, hiss(9, 0.01))
    steps = [len(call.args[1]) for call in feed.call_args_list if call.args[1].shape[1] == inputs]
    assert feed.called and sum(steps) < 30


@pytest.mark.parametrize("text", ["five", "six three", "four"])
def test_a_soft_first_sound_after_a_long_silence_is_heard_whatever_the_chunks(text):
    audio = scene(4, said(text), 3, said(text), 1.5, rms=0.004)
    finals = only(Final, run(RECOGNIZER, audio))
    assert [final.text for final in finals] == [text, text]
    assert finals[0].words[0].start == pytest.approx(4, abs=0.15)
    assert only(Final, run(RECOGNIZER, audio, 321)) == finals
