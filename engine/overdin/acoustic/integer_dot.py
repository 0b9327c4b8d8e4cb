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
TILE_STEPS = 3
"""Widening a weight costs as much as using it, so it serves as many steps as fit the registers."""


def _vector(bits: int, lanes: int) -> Any:
    return ir.VectorType(ir.IntType(bits), lanes)


_SUMS = _vector(32, LANES // 2)


def _widened(builder: Any, data: Any, bits: int, index: Any) -> Any:
    base = builder.bitcast(data, _vector(bits, LANES).as_pointer())
    return builder.sext(builder.load(builder.gep(base, [index]), align=1), _vector(32, LANES))


def _add_products(builder: Any, total: Any, first: Any, second: Any) -> None:
    products = builder.mul(first, second)
    even, odd = (
        builder.shuffle_vector(products, products, _SUMS(list(range(k, LANES, 2)))) for k in (0, 1)
    )
    builder.store(builder.add(builder.load(total), builder.add(even, odd)), total)


def _sum_of_lanes(builder: Any, total: Any) -> Any:
    reducer = cgutils.get_or_insert_function(
        builder.module,
        ir.FunctionType(ir.IntType(32), [_SUMS]),
        f"llvm.vector.reduce.add.v{LANES // 2}i32",
    )
    return builder.call(reducer, [builder.load(total)])


def _dot(steps: int) -> Any:
    """The products of `steps` runs of int16 `values` with `ROWS` rows of int8 `weights`, by step.

    The rows begin at `first` and lie `stride` apart. The runs follow each other from `start`, and
    their length, `count`, is a multiple of `LANES`.
    """
    result = types.UniTuple(types.int32, steps * ROWS)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def addresses(k: int, number: int) -> list[Any]:
            array = context.make_array(signature.args[k])(context, builder, arguments[k])
            found = [builder.gep(array.data, [arguments[k + 1]])]
            while len(found) < number:
                found.append(builder.gep(found[-1], [arguments[k + 2]]))
            return found

        rows, runs = addresses(0, ROWS), addresses(3, steps)
        totals = [cgutils.alloca_once_value(builder, _SUMS(None)) for _ in range(steps * ROWS)]
        rounds = builder.udiv(arguments[5], arguments[5].type(LANES))
        with cgutils.for_range(builder, rounds) as loop:
            for k, row in enumerate(rows):
                weights = _widened(builder, row, 8, loop.index)
                for run, total in zip(runs, totals[k::ROWS], strict=True):
                    _add_products(builder, total, weights, _widened(builder, run, 16, loop.index))
        return context.make_tuple(builder, result, [_sum_of_lanes(builder, t) for t in totals])

    def dot(
        _: Any, weights: Any, first: Any, stride: Any, values: Any, start: Any, count: Any
    ) -> Any:
        return result(weights, types.intp, types.intp, values, types.intp, types.intp), generate

    return intrinsic(dot)


dot_rows, dot_tile = _dot(1), _dot(TILE_STEPS)
