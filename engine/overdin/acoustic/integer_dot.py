"""The networks' inner loop, in the shape that LLVM turns into multiply-add instructions.

Left to itself the vectorizer takes eight products at a time and runs at half this speed.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 32


def _vector(bits: int, lanes: int) -> Any:
    return ir.VectorType(ir.IntType(bits), lanes)


@intrinsic  # type: ignore[untyped-decorator]
def dot_whole_lanes(_: Any, weights: Any, values: Any) -> Any:
    """The dot product of contiguous int8 and int16 vectors, leaving out the last `len % LANES`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kinds = zip(signature.args, arguments, strict=True)
        first, second = (context.make_array(kind)(context, builder, value) for kind, value in kinds)
        sums = _vector(32, LANES // 2)
        total = cgutils.alloca_once_value(builder, sums(None))

        def widened(array: Any, bits: int, index: Any) -> Any:
            start = builder.bitcast(array.data, _vector(bits, LANES).as_pointer())
            lanes = builder.load(builder.gep(start, [index]), align=1)
            return builder.sext(lanes, _vector(32, LANES))

        rounds = builder.udiv(second.nitems, second.nitems.type(LANES))
        with cgutils.for_range(builder, rounds) as loop:
            products = builder.mul(widened(first, 8, loop.index), widened(second, 16, loop.index))
            even, odd = (
                builder.shuffle_vector(products, products, sums(list(range(k, LANES, 2))))
                for k in (0, 1)
            )
            builder.store(builder.add(builder.load(total), builder.add(even, odd)), total)
        reducer = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(ir.IntType(32), [sums]),
            f"llvm.vector.reduce.add.v{LANES // 2}i32",
        )
        return builder.call(reducer, [builder.load(total)])

    return types.int32(weights, values), generate
