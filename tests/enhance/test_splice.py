import numpy as np
import pytest

from overdin.enhance.splice import CODEBOOK_DCT, Splice
from overdin.training.compensation import train_splice


def pairs(frames, seed):
    """Noisy, clean and noise bands: two kinds of speech, in noise of any level and colour."""
    rng = np.random.default_rng(seed)
    noise = rng.normal(0, 4, (frames, 1)) + rng.normal(0, 1, (frames, 32))
    shapes = np.array([np.linspace(4, -4, 32), np.linspace(-4, 4, 32)])
    clean = noise + shapes[rng.integers(2, size=frames)] + rng.normal(0, 0.2, (frames, 32))
    return (part.astype("f") for part in (np.logaddexp(clean, noise), clean, noise))


@pytest.fixture(scope="module")
def codebook():
    return train_splice(*pairs(3000, 0), codewords=4)


@pytest.mark.parametrize("mmse", [True, False])
def test_it_recovers_speech_in_a_noise_it_never_met(codebook, mmse):
    noisy, clean, noise = pairs(200, 1)
    enhanced = Splice(codebook, mmse=mmse, smoothing=0).enhance(noisy, noise, noise)
    assert np.abs(enhanced - clean).mean() < 0.2 < np.abs(noisy - clean).mean() / 4


def test_the_kernel_computes_equation_two(codebook):
    noisy, _, noise = pairs(50, 2)
    offsets = ((noisy - noise) @ CODEBOOK_DCT.T)[:, :, None] - codebook.means
    odds = np.exp(codebook.constants - (offsets**2 * codebook.half_precisions).sum(axis=1))
    expected = noisy + odds / odds.sum(axis=1, keepdims=True) @ codebook.corrections
    enhanced = Splice(codebook, smoothing=0).enhance(noisy, noise, noise)
    np.testing.assert_allclose(enhanced, expected, atol=0.01)


def test_smoothing_steadies_the_correction_across_calls(codebook):
    noisy, _, noise = pairs(100, 3)
    rough = Splice(codebook, smoothing=0).enhance(noisy, noise, noise)
    splice = Splice(codebook, smoothing=0.6)
    smooth = [splice.enhance(noisy[r], noise[r], noise[r]) for r in (slice(7), slice(7, None))]
    whole = Splice(codebook, smoothing=0.6).enhance(noisy, noise, noise)
    np.testing.assert_array_equal(np.concatenate(smooth), whole)
    assert np.diff(whole - noisy, axis=0).std() < 0.6 * np.diff(rough - noisy, axis=0).std()
