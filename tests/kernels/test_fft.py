import numpy as np
import pytest

from overdin.kernels.fft import LONG_SIZE, SIZE, irfft, rfft

pytestmark = pytest.mark.parametrize("size", [SIZE, LONG_SIZE])


def test_the_transform_is_numpys_and_its_inverse_undoes_it(size):
    samples = np.random.default_rng(0).standard_normal(size, "f")
    np.testing.assert_allclose(rfft(samples), np.fft.rfft(samples), atol=1e-4)
    np.testing.assert_allclose(irfft(rfft(samples)), samples, atol=1e-5)


def test_the_inverse_is_numpys_for_any_spectrum(size):
    spectrum = np.random.default_rng(0).standard_normal(size + 2, "f").view(np.complex64)
    np.testing.assert_allclose(irfft(spectrum), np.fft.irfft(spectrum), atol=1e-6)
