"""Products of 8-bit matrices for x86 CPUs with AVX2 and without VNNI.

There one instruction multiplies pairs of bytes into 16 bits, and the usual way spends a second
multiplication on widening each result. Here many results are summed before they are widened
(Khudia et al. 2021). The caller sees to it that those sums fit.
"""

from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic

from overdin.kernels.integer_dot import prefetch

GROUP = 4
"""Inputs that are multiplied at once. The first two go to one 16-bit sum, the others to another."""

SPAN = 64
"""Inputs between one widening and the next."""

TILE_ROWS, TILE_COLUMNS = 6, 16
"""Their sums take twelve of the sixteen registers."""

_VECTOR_BYTES = 32
_VECTORS = TILE_COLUMNS * GROUP // _VECTOR_BYTES
_BYTES, _SHORTS, _INTS = (ir.VectorType(ir.IntType(n), 8 * _VECTOR_BYTES // n) for n in (8, 16, 32))
_FLOATS, _INDEX = ir.VectorType(ir.FloatType(), _INTS.count), ir.IntType(64)
_SUMS = TILE_ROWS * _VECTORS


def is_quickest() -> bool:
    """Whether the CPU that kernels are compiled for has these products, and no better ones."""
    return is_available() and not _cpu_features() & {"+avxvnni", "+avx512vnni"}


def is_available() -> bool:
    """Whether that CPU has them at all."""
    return "+avx2" in _cpu_features()


def _cpu_features() -> set[str]:
    features = numba.config.CPU_FEATURES
    return set((get_host_cpu_features() if features is None else features).split(","))


def _x86(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.avx2.{name}")
    return builder.call(function, arguments)


def _at(builder: Any, data: Any, kind: Any, *offsets: Any) -> Any:
    """A pointer to a `kind`, at the sum of the `offsets` in `data`."""
    for offset in offsets:
        data = builder.gep(data, [_INDEX(offset) if isinstance(offset, int) else offset])
    return builder.bitcast(data, kind.as_pointer())


def _span_sums(builder: Any, inputs: Any, weights: Any, starts: Any, ahead: Any) -> list[Any]:
    """The 16-bit sums of one span: `_VECTORS` for each row. They may wrap around on the way.

    The weights of the next tile, which lie `ahead` of these, are fetched meanwhile.
    """
    first = [builder.load(_at(builder, starts, _SHORTS, k * 16), align=2) for k in range(_VECTORS)]
    sums = [cgutils.alloca_once_value(builder, start) for start in first * TILE_ROWS]
    word = ir.IntType(32)
    with cgutils.for_range(builder, _INDEX(SPAN // GROUP)) as loop:
        weight_offset = builder.mul(loop.index, _INDEX(GROUP * TILE_COLUMNS))
        input_offset = builder.mul(loop.index, _INDEX(GROUP))
        prefetch(builder, builder.gep(weights, [builder.add(weight_offset, ahead)]))
        columns = [
            builder.load(_at(builder, weights, _BYTES, weight_offset, k * _VECTOR_BYTES), align=1)
            for k in range(_VECTORS)
        ]
        for row in range(TILE_ROWS):
            group = builder.load(_at(builder, inputs, word, input_offset, row * SPAN), align=1)
            repeated = builder.insert_element(_INTS(None), group, word(0))
            repeated = builder.shuffle_vector(repeated, repeated, _INTS(None))
            for column, total in zip(columns, sums[row * _VECTORS :], strict=False):
                pairs = _x86(
                    builder, "pmadd.ub.sw", _SHORTS, builder.bitcast(repeated, _BYTES), column
                )
                builder.store(builder.add(builder.load(total), pairs), total)
    return [builder.load(total) for total in sums]


@intrinsic  # type: ignore[untyped-decorator]
def multiply_tile(
    _: Any, inputs: Any, weights: Any, starts: Any, out: Any, row: Any, column: Any
) -> Any:
    """Put the product of `inputs` and `weights` into the floats `out`, from `row` and `column` on.

    `inputs` are uint8, (spans, TILE_ROWS, SPAN).
    `weights` are int8, (spans, SPAN / GROUP, TILE_COLUMNS, GROUP).
    `starts` are int16, (spans, TILE_COLUMNS, 2): what each span's sums begin at.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        *factors, out = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:4], arguments[:4], strict=True)
        )
        spans, width = (
            builder.extract_value(*at) for at in ((factors[0].shape, 0), (out.shape, 1))
        )
        sizes = TILE_ROWS * SPAN, SPAN * TILE_COLUMNS, TILE_COLUMNS * 2
        totals = [cgutils.alloca_once_value(builder, _INTS(None)) for _ in range(_SUMS)]
        with cgutils.for_range(builder, spans) as loop:
            span_inputs, span_weights, span_starts = (
                builder.gep(array.data, [builder.mul(loop.index, _INDEX(size))])
                for array, size in zip(factors, sizes, strict=True)
            )
            ahead = builder.mul(spans, _INDEX(sizes[1]))
            all_sums = _span_sums(builder, span_inputs, span_weights, span_starts, ahead)
            for total, sums in zip(totals, all_sums, strict=True):
                wide = _x86(builder, "pmadd.wd", _INTS, sums, _SHORTS([1] * _SHORTS.count))
                builder.store(builder.add(builder.load(total), wide), total)
        for k, total in enumerate(totals):
            first = builder.mul(builder.add(arguments[4], _INDEX(k // _VECTORS)), width)
            place = _at(builder, out.data, _FLOATS, first, arguments[5], k % _VECTORS * _INTS.count)
            builder.store(builder.sitofp(builder.load(total), _FLOATS), place, align=4)

    return types.void(inputs, weights, starts, out, types.intp, types.intp), generate
