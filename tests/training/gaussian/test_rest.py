import numpy as np
import pytest

from overdin import Model
from overdin.acoustic.hmm import SILENCE_STATE, word_states
from overdin.acoustic.mixtures import Mixtures
from overdin.compensate.state_shifts import state_means
from overdin.features.cepstra import DCT, cepstral_features
from overdin.languages.english.lexicon import default_lexicon
from overdin.training.gaussian.rest import FORMS, NoisyUtterance, f_ratios, train_rest
from overdin.training.gaussian.train_hmms import estimate_hmms
from overdin.training.gaussian.tying import monophone_tying
from overdin.training.labels import TranscriptGraph, spread_evenly

TRANSCRIPT = [default_lexicon().pronounce("five")[:1]]
TYING = monophone_tying()
WORD = word_states(TYING, TRANSCRIPT[0][0])
STATES = np.repeat([SILENCE_STATE, *WORD, SILENCE_STATE], [25, *[8] * len(WORD), 25])
SPEAKING = STATES != SILENCE_STATE


def corpus(noise_level, bias_spread):
    """Clean bands with known states, and the same through a channel and a noise."""
    rng = np.random.default_rng(0)
    spectra = np.pad(rng.normal(0, 2, (TYING.max() + 1, 13)) @ DCT, ((0, 0), (0, 8)), "edge")
    spectra[SILENCE_STATE] = -8
    clean = rng.normal(spectra[STATES], 0.4, (30, len(STATES), 32))
    bias = rng.normal(0, bias_spread, (30, 1, 1)) * np.cos(np.linspace(0, np.pi * 32 / 24, 32))
    noise = rng.normal(noise_level + rng.uniform(-2, 1, (30, 1, 1)), 0.4, clean.shape)
    return clean.astype("f"), np.logaddexp(clean + bias, noise).astype("f")


def plainly_trained(utterances):
    guesses = [spread_evenly(TRANSCRIPT, SPEAKING)] * len(utterances)
    return estimate_hmms([*map(cepstral_features, utterances)], guesses, TYING, 1)


@pytest.mark.parametrize(
    ("form", "noise_level", "bias_spread"),
    [("rest", 0, 1), ("rest-noise", 0, 0), ("rest-bias", -20, 1)],
)
def test_rest_comes_nearer_the_clean_models_than_plain_training(form, noise_level, bias_spread):
    clean, noisy = corpus(noise_level, bias_spread)
    recordings = [NoisyUtterance(bands, ~SPEAKING, FORMS[form]) for bands in noisy]
    first = plainly_trained([r.initial_bands() - r.bias.mean() for r in recordings])
    rest, curve = train_rest(first, recordings, [TranscriptGraph(TRANSCRIPT)] * len(noisy), 3)
    truth, plain = plainly_trained(clean), plainly_trained(noisy)

    def divergence(hmms):
        """Of the word's states from the true ones, but for a level common to all."""
        errors = (state_means(hmms.mixtures) - state_means(truth.mixtures))[WORD]
        ratios = (hmms.mixtures.variances / truth.mixtures.variances)[WORD, 0, :13]
        return errors.var(axis=0).mean() + (np.log(ratios) ** 2).mean()

    assert divergence(rest) < 0.7 * divergence(plain)
    assert curve[-1] > curve[0]


def test_the_f_ratio_is_that_of_samples():
    rng, mixtures = np.random.default_rng(0), Model.load().hmms.mixtures
    few = Mixtures(*(part[::80].astype(float) for part in mixtures))
    samples = []
    for log_weights, means, variances in zip(*few, strict=True):
        drawn = (log_weights + rng.gumbel(size=(8000, len(log_weights)))).argmax(axis=1)
        samples.append(rng.normal(means[drawn], variances[drawn] ** 0.5))
    expected = np.mean(samples, axis=1).var(axis=0) / np.var(samples, axis=1).mean(axis=0)
    np.testing.assert_allclose(f_ratios(few), expected, rtol=0.1, atol=0.005)
