"""Labels and scenes, made from one synthetic clip whose pauses are known."""

import numpy as np
import pytest

from overdin import Model
from overdin.acoustic.hmm import SILENCE_STATE, state_phones
from overdin.errors import CorpusError
from overdin.features.scale import frame_levels
from overdin.languages.phones import PHONES
from overdin.training.corpora.clips import Clip
from overdin.training.jobs import SILENT
from overdin.training.labels import relabel_clips
from overdin.training.scenes.noises import NoiseMaker, change_speed
from overdin.training.scenes.scene import SceneMaker
from overdin.training.scenes.speech_pool import SpeechPool
from tests.support.engine import hiss
from tests.support.speech import speak


@pytest.fixture(scope="module")
def clip():
    samples = np.concatenate((speak("seven"), speak("yellow")))
    return Clip((samples * 32767).astype(np.int16), ("seven", "yellow"), "rms", 1)


@pytest.fixture(scope="module")
def labels(clip):
    model, too_short = Model.load(), clip._replace(pcm=clip.pcm[:800])
    return relabel_clips([clip, too_short], model, model.state_network, SILENT)


def test_the_network_labels_the_phones_where_the_sound_is(clip, labels):
    states, _ = labels.of_clip(0)
    phones = state_phones(Model.load().hmms.tying)[states[states != SILENCE_STATE]]
    spoken = [PHONES[phone] for phone in phones[np.diff(phones, prepend=-1) != 0]]
    assert " ".join(spoken) == "S EH V AH N Y EH L OW"
    loud = clip.samples()[: 160 * len(states)].reshape(-1, 160).std(axis=1) > 0.002
    assert np.mean(loud == (states != SILENCE_STATE)) > 0.93


def test_a_clip_too_short_for_its_words_gets_no_labels(labels):
    assert len(labels.of_clip(1)[0]) == 0


@pytest.mark.parametrize("frames", [180, 480])
def test_labels_keep_step_with_speech_whose_tempo_varies(clip, labels, frames):
    pool = SpeechPool([clip], labels, ["seven"])
    maker = SceneMaker(pool, NoiseMaker([], pool.draw_voice), 0)
    shares = []
    for scene in (maker.draw(frames) for _ in range(20)):
        power, speaking = np.exp(frame_levels(scene.bands(noise_gain=0))), scene.states > 0
        assert len(power) == len(speaking) == frames
        if speaking.any():
            shares.append(power[speaking].sum() / power.sum())
    assert np.median(shares) > 0.99


def test_a_change_of_speed_keeps_the_highest_fricatives():
    power = np.abs(np.fft.rfft(change_speed(hiss(1.1, 0.1), 1.05, 16_000))) ** 2
    assert power[6800:7300].mean() > 0.7 * power[1000:3000].mean()


@pytest.mark.parametrize("frames", [90, 400])
def test_a_drawn_phrase_holds_just_the_words_that_it_names(clip, labels, frames):
    pool, rng = SpeechPool([clip], labels), np.random.default_rng(0)
    phones_of = state_phones(Model.load().hmms.tying)
    for _ in range(30):
        samples, states, words = pool.draw_phrase(frames, rng)
        phones = phones_of[states]
        spoken = [PHONES[phone] for phone in phones[np.diff(phones, prepend=-1) != 0]]
        named = [clip.words[place] for _, place in words]
        assert named == [{"V": "seven", "L": "yellow"}[p] for p in spoken if p in ("V", "L")] != []
        assert len(samples) == 160 * frames


def test_a_scene_too_short_for_any_word_is_refused(clip, labels):
    with pytest.raises(CorpusError, match="no word"):
        SpeechPool([clip], labels).draw_phrase(16, np.random.default_rng(0))
