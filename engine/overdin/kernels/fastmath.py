"""Single-precision basics that vectorize. The C library's exp and log take one value a call."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from overdin.kernels.jit import kernel
from overdin.units import Floats

f32 = np.float32


@intrinsic  # type: ignore[untyped-decorator]
def reinterpret(_: Any, value: Any) -> Any:
    """The bits of a float32 as an int32, or the reverse."""
    target = types.int32 if value == types.float32 else types.float32

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return target(value), generate


@kernel
def exp(x: Any) -> Any:
    """e to the `x`, within 1e-5 relative; saturates beyond +-80."""
    octaves = min(max(f32(x), f32(-80)), f32(80)) * f32(1 / math.log(2))
    whole = np.floor(octaves + f32(0.5))
    r = (octaves - whole) * f32(math.log(2))
    tail = f32(1 / 6) + r * (f32(1 / 24) + r * f32(1 / 120))
    series = f32(1) + r * (f32(1) + r * (f32(0.5) + r * tail))
    return series * reinterpret(np.int32((np.int32(whole) + 127) << 23))


@kernel
def log(x: Any) -> Any:
    """The natural logarithm of a positive `x`, within 1e-5."""
    bits = reinterpret(f32(x))
    # Split so that the mantissa lies in [sqrt(1/2), sqrt(2)), where the series is short.
    octaves = np.int32(bits - 0x3F3504F3) >> 23
    mantissa = reinterpret(np.int32(bits - (octaves << 23)))
    r = (mantissa - f32(1)) / (mantissa + f32(1))
    series = r * (f32(2) + r * r * (f32(2 / 3) + r * r * f32(2 / 5)))
    return f32(np.int32(octaves)) * f32(math.log(2)) + series


@kernel
def sigmoid(x: Any) -> Any:
    """The logistic function."""
    return f32(1) / (f32(1) + exp(-x))


@kernel
def tanh(x: Any) -> Any:
    """The hyperbolic tangent."""
    return f32(2) * sigmoid(f32(2) * x) - f32(1)


@kernel
def largest(values: Floats) -> np.float32:
    """The maximum of a vector."""
    # Integers order as these floats do, once negatives are flipped, and their maximum vectorizes.
    top = np.int32(-(2**31))
    for i in range(len(values)):
        bits = reinterpret(values[i])
        top = max(top, np.int32(bits ^ ((bits >> 31) & 0x7FFFFFFF)))
    return reinterpret(np.int32(top ^ ((top >> 31) & 0x7FFFFFFF)))  # type: ignore[no-any-return]


@kernel
def copy(source: Floats, target: Floats) -> None:
    """Copy a vector to the start of `target`."""
    # Slice assignment compiles far more slowly than this loop, and runs no faster.
    for i in range(len(source)):
        target[i] = source[i]
