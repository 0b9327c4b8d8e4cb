import numpy as np

from overdin import Model
from overdin.acoustic.hmm import state_phones, word_states
from overdin.languages.phones import PHONES, parse_phones
from overdin.training.corpora.clips import Clip
from overdin.training.labels import Labels
from overdin.training.scenes.isolated_words import Hesitations

TYING = Model.load().hmms.tying


def hesitations_in(*pronunciations):
    """Each phone is 12 frames of a tone, at 100 Hz times its place in the word."""
    clips, states = [], []
    for phones in map(parse_phones, pronunciations):
        hertz = np.repeat(100 * np.arange(1, len(phones) + 1), 12 * 160)
        pcm = 8000 * np.sin(2 * np.pi * hertz.cumsum() / 16000)
        clips.append(Clip(pcm.astype(np.int16), ("word",), "", 1))
        states.append(np.repeat(word_states(TYING, phones), 4))
    first_frames = np.cumsum([0, *map(len, states)])
    states = np.concatenate(states)
    return Hesitations(clips, Labels(states, 0 * states, first_frames), TYING)


def test_they_are_the_vowel_and_any_hum_drawn_out():
    hesitations, rng, kinds = hesitations_in("S AH M", "B AH T"), np.random.default_rng(0), set()
    for sound, states in (hesitations.draw(rng) for _ in range(10)):
        phones = state_phones(TYING)[states]
        kinds.add(" ".join(PHONES[phone] for phone in phones[np.diff(phones, prepend=-1) != 0]))
        assert len(sound) == 160 * len(states) >= 160 * 12
        assert np.abs(np.fft.rfft(sound[:1600])).argmax() == 20
    assert kinds == {"AH", "AH M"}


def test_speech_without_that_vowel_gives_none():
    assert not hesitations_in("S IY M")
