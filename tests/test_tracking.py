import numpy as np
import pytest

from overdin import Noise, NoiseTracker, Spectra
from tests.support.engine import cleaned, hiss, only, run
from tests.support.speech import LEAD_IN, speak

TRACKER = NoiseTracker()
SENTENCE = "please turn on all of the lights in the kitchen and the garden"


def levels(audio):
    return np.array([event.level for event in only(Noise, run(TRACKER, audio))])


@pytest.mark.parametrize("decibels", [-70, -40, -15])
def test_the_level_of_steady_noise_at_any_gain(decibels):
    reports = only(Noise, run(TRACKER, hiss(3, 10 ** (decibels / 20))))
    assert [report.time for report in reports] == pytest.approx(np.arange(1, 31) / 10)
    assert [report.level for report in reports[3:-1]] == pytest.approx([decibels] * 26, abs=1)
    assert reports[-2].snr is None


def test_speech_from_the_first_sample_is_not_taken_for_noise():
    speech = speak(SENTENCE)[int((LEAD_IN + 0.2) * 16000) :]
    errors = np.abs(levels(speech + hiss(len(speech) / 16000, 0.01, 1))[:-1] + 40)
    assert np.median(errors[:10]) < 2
    assert np.percentile(errors[5:], 90) < 2


def test_the_snr_follows_the_noise():
    speech = speak(SENTENCE)
    quiet, loud = (
        only(Noise, run(TRACKER, speech + hiss(len(speech) / 16000, rms, 1)))[-3].snr
        for rms in (0.005, 0.05)
    )
    assert quiet - loud == pytest.approx(20, abs=3)


def test_it_is_back_within_a_second_of_digital_silence():
    silence = np.zeros(32000, "f")
    found = levels(np.concatenate([silence, hiss(2, 0.001), silence, hiss(2, 0.05)]))
    assert found[[10, 50]].max() < -120
    assert found[[29, 69]] == pytest.approx([-60, -26], abs=2)


def test_spectra_cover_every_frame_once():
    events = only(Spectra, run(TRACKER, hiss(1.234, 0.01), 777, spectra=True))
    rows = np.cumsum([0] + [len(event.noise) for event in events])
    assert [event.time for event in events] == pytest.approx(rows[:-1] / 100)
    assert rows[-1] == 124


@pytest.mark.parametrize(("has_cleaner", "noise_left"), [(True, 0.45), (False, 0.6)])
def test_cleaned_audio_is_nearer_the_speech_for_any_chunking(has_cleaner, noise_left):
    model = TRACKER.model if has_cleaner else TRACKER.model._replace(cleaner=None)
    tracker = NoiseTracker(model=model)
    speech = speak(SENTENCE)
    noise = hiss(len(speech) / 16000, 0.02, 1)
    whole = cleaned(tracker, speech + noise)
    assert np.std(whole - speech) < noise_left * np.std(noise)
    np.testing.assert_allclose(cleaned(tracker, speech + noise, 333), whole, atol=1e-6)


def test_the_cleaner_leaves_less_noise_with_its_filter_than_with_gains_alone(monkeypatch):
    speech = speak(SENTENCE)
    noisy = speech + hiss(len(speech) / 16000, 0.05, 1)
    filtered = cleaned(TRACKER, noisy)
    monkeypatch.setattr("overdin.enhance.cleaner._filtered", lambda *_: None)
    assert np.std(filtered - speech) < np.std(cleaned(TRACKER, noisy) - speech)


def test_cleaning_leaves_clear_speech_and_digital_silence_as_they_are():
    speech = np.pad(speak(SENTENCE), 8000)
    out = cleaned(TRACKER, speech)
    assert np.std(out - speech) < 0.1 * np.std(speech)
    assert not out[:7000].any()
