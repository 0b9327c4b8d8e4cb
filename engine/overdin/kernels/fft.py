"""The real FFT of 512 or 2,048 samples, for kernels, which cannot call numpy's.

The even and odd samples are the two parts of one complex transform of half the size. That runs in
Pease's order, in which every stage reads the same places, so that its loop vectorizes.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from overdin.kernels.fastmath import f32
from overdin.kernels.jit import kernel
from overdin.units import Floats

Spectrum: TypeAlias = NDArray[np.complex64]

SIZE, LONG_SIZE = 512, 2048
BINS = SIZE // 2 + 1
_SHORT_POINTS, _LONG_POINTS = SIZE // 2, LONG_SIZE // 2


class _Tables(NamedTuple):
    cosines: Floats
    sines: Floats
    """Of the twiddle factors, (stages, size / 4). The number of stages is even."""
    bit_reversed: NDArray[np.uint32]
    odd_shift: Spectrum
    """Both are (bins,)."""


def _tables(size: int) -> _Tables:
    points, stages, bins = size // 2, size.bit_length() - 2, np.arange(size // 2 + 1)
    angles = np.array([bins[: points // 2] >> s << s for s in range(stages)]) * -2 * np.pi / points
    return _Tables(
        np.cos(angles).astype(f32),
        np.sin(angles).astype(f32),
        np.array([int(f"{k % points:0{stages}b}"[::-1], 2) for k in bins], np.uint32),
        (-1j * np.exp(-2j * np.pi * bins / size)).astype(np.complex64),
    )


_SHORT, _LONG = _tables(SIZE), _tables(LONG_SIZE)


@kernel
def rfft(samples: Floats) -> Spectrum:
    """As `numpy.fft.rfft`: (size,) -> (size / 2 + 1,)."""
    # A constant argument has a kernel compiled for its value, which here is three times as fast.
    if len(samples) == SIZE:
        return _forward(samples, _SHORT_POINTS, _SHORT)
    return _forward(samples, _LONG_POINTS, _LONG)


@kernel
def irfft(spectrum: Spectrum) -> Floats:
    """As `numpy.fft.irfft`: (size / 2 + 1,) -> (size,)."""
    if len(spectrum) == BINS:
        return _inverse(spectrum, _SHORT_POINTS, _SHORT)
    return _inverse(spectrum, _LONG_POINTS, _LONG)


@kernel
def power(value: np.complex64) -> np.float32:
    """The squared magnitude."""
    return value.real * value.real + value.imag * value.imag


@kernel
def scaled(value: np.complex64, factor: np.float32) -> np.complex64:
    """numba would make `factor` complex first, and multiply four times."""
    return np.complex64(complex(value.real * factor, value.imag * factor))


@kernel
def _forward(samples: Floats, points: int, tables: _Tables) -> Spectrum:
    parts = np.empty(2 * points, np.float32)
    for i in range(points):
        parts[i], parts[points + i] = f32(0.5) * samples[2 * i], f32(0.5) * samples[2 * i + 1]
    _transform(parts, points, tables)
    packed, spectrum = np.empty(points + 1, np.complex64), np.empty(points + 1, np.complex64)
    for k in range(points + 1):
        packed[k] = complex(parts[tables.bit_reversed[k]], parts[points + tables.bit_reversed[k]])
    for k in range(points + 1):
        mirrored = packed[points - k].conjugate()
        spectrum[k] = packed[k] + mirrored + tables.odd_shift[k] * (packed[k] - mirrored)
    return spectrum


@kernel
def _inverse(spectrum: Spectrum, points: int, tables: _Tables) -> Floats:
    parts, samples = np.empty(2 * points, np.float32), np.empty(2 * points, np.float32)
    scale = f32(0.5 / points)
    for k in range(points):
        value, mirrored = spectrum[k].conjugate(), spectrum[points - k]
        packed = value + mirrored + tables.odd_shift[k] * (value - mirrored)
        parts[k], parts[points + k] = scale * packed.real, scale * packed.imag
    # The first and the last bin of a real signal have no imaginary part.
    first, last = scale * spectrum[0].real, scale * spectrum[points].real
    parts[0], parts[points] = first + last, last - first
    _transform(parts, points, tables)
    for i in range(points):
        samples[2 * i] = parts[tables.bit_reversed[i]]
        samples[2 * i + 1] = -parts[points + tables.bit_reversed[i]]
    return samples


@kernel
def _transform(parts: Floats, points: int, tables: _Tables) -> None:
    """The real parts and then the imaginary ones, in place. The result is in bit-reversed order."""
    other = np.empty(2 * points, np.float32)
    for stage in range(0, len(tables.sines), 2):
        _butterflies(parts, points, tables.cosines[stage], tables.sines[stage], other)
        _butterflies(other, points, tables.cosines[stage + 1], tables.sines[stage + 1], parts)


@kernel
def _butterflies(parts: Floats, points: int, cosines: Floats, sines: Floats, out: Floats) -> None:
    """One radix-2 stage, from `parts` to `out`. Each holds real and then imaginary parts."""
    pairs = points // 2
    for i in range(pairs):
        real, imag = parts[i], parts[points + i]
        far_real, far_imag = parts[pairs + i], parts[points + pairs + i]
        out[2 * i] = real + far_real
        out[2 * i + 1] = (real - far_real) * cosines[i] - (imag - far_imag) * sines[i]
        out[points + 2 * i] = imag + far_imag
        out[points + 2 * i + 1] = (real - far_real) * sines[i] + (imag - far_imag) * cosines[i]
