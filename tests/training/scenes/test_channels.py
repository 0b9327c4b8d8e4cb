import numpy as np

from overdin.training.scenes.channels import Denoiser


def test_a_denoiser_that_assumes_white_noise_eats_a_weak_band_where_there_is_no_noise():
    times = np.arange(16_000, dtype=np.float32) / 16_000
    speech = np.sin(2 * np.pi * 500 * times) + 0.01 * np.sin(2 * np.pi * 5000 * times)
    measuring = Denoiser(window=512, excess=2, floor=0.01, is_gate=False, inertia=0)

    def gains(denoiser):
        spectra = np.fft.rfft([denoiser.apply(speech, 0 * speech), speech])
        return np.divide(*np.abs(spectra[:, [500, 5000]]))

    assert gains(measuring).min() > 0.99
    strong, weak = gains(measuring._replace(white_level=1e-3))
    assert strong > 0.95 and weak < 0.05
