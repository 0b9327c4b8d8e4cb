"""The real FFT of 512 samples, for kernels, which cannot call numpy's.

The even and odd samples are the two parts of one complex transform of half the size. That runs in
Pease's order, in which every stage reads the same places, so that its loop vectorizes.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from overdin.kernels.fastmath import f32
from overdin.kernels.jit import kernel
from overdin.units import Floats

Spectrum: TypeAlias = NDArray[np.complex64]

_STAGES = 8
_POINTS = 2**_STAGES
_PAIRS = _POINTS // 2
SIZE, BINS = 2 * _POINTS, _POINTS + 1

_ANGLES = np.array([np.arange(_PAIRS) >> s << s for s in range(_STAGES)]) * (-np.pi / _PAIRS)
_COSINES, _SINES = np.cos(_ANGLES).astype(f32), np.sin(_ANGLES).astype(f32)
_BIT_REVERSED = np.array([int(f"{k % _POINTS:08b}"[::-1], 2) for k in range(BINS)], np.uint32)
_ODD_SHIFT = (-1j * np.exp(-2j * np.pi * np.arange(BINS) / SIZE)).astype(np.complex64)


@kernel
def rfft(samples: Floats) -> Spectrum:
    """As `numpy.fft.rfft`: (SIZE,) -> (BINS,)."""
    parts = np.empty(SIZE, np.float32)
    for i in range(_POINTS):
        parts[i], parts[_POINTS + i] = f32(0.5) * samples[2 * i], f32(0.5) * samples[2 * i + 1]
    _transform(parts)
    packed, spectrum = np.empty(BINS, np.complex64), np.empty(BINS, np.complex64)
    for k in range(BINS):
        packed[k] = complex(parts[_BIT_REVERSED[k]], parts[_POINTS + _BIT_REVERSED[k]])
    for k in range(BINS):
        mirrored = packed[_POINTS - k].conjugate()
        spectrum[k] = packed[k] + mirrored + _ODD_SHIFT[k] * (packed[k] - mirrored)
    return spectrum


@kernel
def irfft(spectrum: Spectrum) -> Floats:
    """As `numpy.fft.irfft`: (BINS,) -> (SIZE,)."""
    parts, samples = np.empty(SIZE, np.float32), np.empty(SIZE, np.float32)
    for k in range(_POINTS):
        value, mirrored = spectrum[k].conjugate(), spectrum[_POINTS - k]
        packed = value + mirrored + _ODD_SHIFT[k] * (value - mirrored)
        parts[k], parts[_POINTS + k] = packed.real / f32(SIZE), packed.imag / f32(SIZE)
    # The first and the last bin of a real signal have no imaginary part.
    first, last = spectrum[0].real / f32(SIZE), spectrum[_POINTS].real / f32(SIZE)
    parts[0], parts[_POINTS] = first + last, last - first
    _transform(parts)
    for i in range(_POINTS):
        samples[2 * i] = parts[_BIT_REVERSED[i]]
        samples[2 * i + 1] = -parts[_POINTS + _BIT_REVERSED[i]]
    return samples


@kernel
def power(value: np.complex64) -> np.float32:
    """The squared magnitude."""
    return value.real * value.real + value.imag * value.imag


@kernel
def scaled(value: np.complex64, factor: np.float32) -> np.complex64:
    """numba would make `factor` complex first, and multiply four times."""
    return np.complex64(complex(value.real * factor, value.imag * factor))


@kernel
def _transform(parts: Floats) -> None:
    """The real parts and then the imaginary ones, in place. The result is in bit-reversed order."""
    other = np.empty(SIZE, np.float32)
    for stage in range(0, _STAGES, 2):
        _butterflies(parts, _COSINES[stage], _SINES[stage], other)
        _butterflies(other, _COSINES[stage + 1], _SINES[stage + 1], parts)


@kernel
def _butterflies(parts: Floats, cosines: Floats, sines: Floats, out: Floats) -> None:
    """One radix-2 stage, from `parts` to `out`. Each holds real and then imaginary parts."""
    for i in range(_PAIRS):
        real, imag = parts[i], parts[_POINTS + i]
        far_real, far_imag = parts[_PAIRS + i], parts[_POINTS + _PAIRS + i]
        out[2 * i] = real + far_real
        out[2 * i + 1] = (real - far_real) * cosines[i] - (imag - far_imag) * sines[i]
        out[_POINTS + 2 * i] = imag + far_imag
        out[_POINTS + 2 * i + 1] = (real - far_real) * sines[i] + (imag - far_imag) * cosines[i]
