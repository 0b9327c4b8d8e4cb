import numpy as np
import pytest

from overdin.noise.environment import combine, noise_slope

f32 = np.float32


@pytest.mark.parametrize("noise", [-30, -2, 0, 0.7, 5])
def test_powers_add_and_the_slope_is_the_derivative(noise):
    assert combine(f32(1), f32(noise)) == pytest.approx(np.logaddexp(1, noise), abs=1e-4)
    difference = (np.logaddexp(1, noise + 1e-4) - np.logaddexp(1, noise - 1e-4)) / 2e-4
    assert noise_slope(f32(1), f32(noise)) == pytest.approx(difference, abs=1e-4)
