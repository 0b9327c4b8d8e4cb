from collections import Counter

import numpy as np

from overdin.training.calibration.calibrate import many_voices
from overdin.training.corpora.clips import Clip


def test_no_speaker_fills_the_trials_of_training_speech():
    def clips_of(speaker, count, language="en"):
        return [Clip(np.zeros(1, np.int16), ("go",), speaker, 1, language)] * count

    clips = clips_of("reader", 500) + clips_of("caller", 3) + clips_of("leser", 9, "de")
    chosen = many_voices(clips)
    assert len(set(chosen)) == len(chosen)
    assert Counter(clips[k].speaker for k in chosen) == {"reader": 14, "caller": 3}
