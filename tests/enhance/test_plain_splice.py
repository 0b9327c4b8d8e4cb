import numpy as np

from overdin.enhance.splice import PlainSplice
from overdin.features.scale import BANDS
from overdin.training.compensation import train_plain_splice

TILT = np.linspace(-3, 3, BANDS, dtype="f")


def pairs(noise, frames, seed):
    """Noisy frames, clean frames, the channel and the noise, for speech at four levels."""
    rng = np.random.default_rng(seed)
    clean = rng.normal(rng.choice([-3, -1, 1, 3], (frames, 1)), 0.1, (frames, BANDS)).astype("f")
    noise = np.tile(noise, (frames, 1))
    return np.logaddexp(clean, noise), clean, np.zeros_like(clean), noise


def test_it_follows_a_change_of_environment_with_no_noise_estimate():
    training = map(np.concatenate, zip(pairs(TILT, 1500, 0), pairs(-TILT, 1500, 1), strict=True))
    codebooks = train_plain_splice(*training, environments=2)
    splice = PlainSplice(codebooks)
    assert codebooks.environments == 2
    for noise in (TILT, -TILT):
        noisy, clean, channel, _ = pairs(noise, 100, 2)
        enhanced = splice.enhance(noisy + 5, np.full_like(noisy, np.nan), channel + 5) - 5
        assert np.abs(enhanced - clean)[60:].mean() < 0.15 * np.abs(noisy - clean).mean()
