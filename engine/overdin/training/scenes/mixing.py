"""Adding recorded noise to an utterance at a chosen SNR."""

import numpy as np

from overdin.features.bands import log_bands
from overdin.features.scale import frame_levels
from overdin.training.gaussian.normalize import speech_level
from overdin.units import DB_PER_NAT, FRAME_SAMPLES, SAMPLE_RATE, Decibels, Floats, Seconds


def noisy_pair(
    speech: Floats, noise: Floats, snr: Decibels, rng: np.random.Generator, margin: Seconds = 0.5
) -> tuple[Floats, Floats]:
    """The speech with `margin` of silence at each end, and the same in a random piece of noise.

    All are 16 kHz. The SNR sets active speech against the noise over 300-3400 Hz.
    """
    clean = np.pad(
        speech, max(round(margin * SAMPLE_RATE), FRAME_SAMPLES * (len(speech) < FRAME_SAMPLES))
    )
    noise = np.pad(noise, (0, max(0, len(clean) - len(noise))), "reflect")
    start = rng.integers(len(noise) - len(clean) + 1)
    if not noise[start : start + len(clean)].any():
        # No gain brings muted noise to the SNR, so take one around the loudest sample.
        start = np.clip(np.abs(noise).argmax() - len(clean) // 2, 0, len(noise) - len(clean))
    noise = noise[start : start + len(clean)]
    noise_level = np.log(np.exp(frame_levels(log_bands(noise))).mean())
    gain = np.exp((speech_level(log_bands(clean)) - noise_level - snr / DB_PER_NAT) / 2)
    return clean, clean + np.float32(gain) * noise
