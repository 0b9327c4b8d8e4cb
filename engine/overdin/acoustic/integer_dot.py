"""The networks' inner loop, in the shape that LLVM turns into multiply-add instructions.

Left to itself the vectorizer takes eight products of one row at a time, at a third of this speed.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16
ROWS = 4


def _vector(bits: int, lanes: int) -> Any:
    return ir.VectorType(ir.IntType(bits), lanes)


@intrinsic  # type: ignore[untyped-decorator]
def dot_rows(_: Any, weights: Any, starts: Any, values: Any) -> Any:
    """The products of int16 `values` with the `ROWS` stretches of int8 `weights` at `starts`.

    Both arrays are contiguous, and the number of values is a multiple of `LANES`.
    """
    result = types.UniTuple(types.int32, ROWS)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        matrix, vector = (
            context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 2)
        )
        offsets = cgutils.unpack_tuple(builder, arguments[1])
        rows = [builder.gep(matrix.data, [offset]) for offset in offsets]
        sums = _vector(32, LANES // 2)
        totals = [cgutils.alloca_once_value(builder, sums(None)) for _ in rows]

        def widened(data: Any, bits: int, index: Any) -> Any:
            start = builder.bitcast(data, _vector(bits, LANES).as_pointer())
            lanes = builder.load(builder.gep(start, [index]), align=1)
            return builder.sext(lanes, _vector(32, LANES))

        rounds = builder.udiv(vector.nitems, vector.nitems.type(LANES))
        with cgutils.for_range(builder, rounds) as loop:
            for row, total in zip(rows, totals, strict=True):
                factors = widened(row, 8, loop.index), widened(vector.data, 16, loop.index)
                products = builder.mul(*factors)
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
        reduced = [builder.call(reducer, [builder.load(total)]) for total in totals]
        return context.make_tuple(builder, result, reduced)

    return result(weights, starts, values), generate
