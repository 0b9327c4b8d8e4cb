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
def dot_rows(
    _: Any, weights: Any, first: Any, stride: Any, values: Any, start: Any, count: Any
) -> Any:
    """The products of `count` int16 `values` from `start` with `ROWS` rows of int8 `weights`.

    The rows begin at `first` and lie `stride` apart. `count` is a multiple of `LANES`.
    """
    result = types.UniTuple(types.int32, ROWS)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def address(k: int) -> Any:
            array = context.make_array(signature.args[k])(context, builder, arguments[k])
            return builder.gep(array.data, [arguments[k + 1]])

        rows, vector = [address(0)], address(3)
        while len(rows) < ROWS:
            rows.append(builder.gep(rows[-1], [arguments[2]]))
        sums = _vector(32, LANES // 2)
        totals = [cgutils.alloca_once_value(builder, sums(None)) for _ in rows]

        def widened(data: Any, bits: int, index: Any) -> Any:
            base = builder.bitcast(data, _vector(bits, LANES).as_pointer())
            lanes = builder.load(builder.gep(base, [index]), align=1)
            return builder.sext(lanes, _vector(32, LANES))

        rounds = builder.udiv(arguments[5], arguments[5].type(LANES))
        with cgutils.for_range(builder, rounds) as loop:
            for row, total in zip(rows, totals, strict=True):
                factors = widened(row, 8, loop.index), widened(vector, 16, loop.index)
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

    return result(weights, types.intp, types.intp, values, types.intp, types.intp), generate
